"""`run` and `compare`."""

from collections.abc import Sequence
from typing import Any, Unpack

import xarray as xr

from pitfield.case.common import Case
from pitfield.case.corrosion import MODELS
from pitfield.case.loading import load_case, refusal
from pitfield.case.member import MemberStudy
from pitfield.case.member_checks import model_problems
from pitfield.errors import InputError, suggestion
from pitfield.studies.member import member_study
from pitfield.studies.point import point_study
from pitfield.studies.session import CaseLike, Options, Session, begin


def run(case: CaseLike, **options: Unpack[Options]) -> xr.Dataset:
    """Solve a member study or a point study.

    `samples` and `seed` override the case. `threads` defaults to all cores, and a Dask `client`
    runs the batches on its cluster; neither changes the result. With `out`, that folder gets
    `results.nc`, `summary.csv` and the checkpoints from which `resume=True` continues. `progress`
    is called with a text and the share done, or None.
    """
    loaded, session = begin(case, options)
    return session.finish(solved(loaded, session, "run"))


def compare(
    case: CaseLike,
    models: Sequence[str] | None = None,
    *,
    baseline: str | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """The same member under several corrosion models, on common random numbers.

    The models default to all that the case has a table for; `localised` needs its own, or to be the
    case's model. `pf_ratio` is to the `baseline`: by default `uniform` if it is among them, and
    otherwise the first. Other options are as for `run`.
    """
    loaded, session = begin(case, options)
    spec = loaded.spec
    if not isinstance(spec, MemberStudy):
        raise InputError(
            f"{loaded.path}: is a point study, which has no corrosion models. Use run."
        )
    if models is None:
        models = [model for model in MODELS if not any(model_problems(spec, model))]
        models = [model for model in models if model != "localised" or spec.corrosion.localised]
    names = models.split(",") if isinstance(models, str) else models
    chosen = tuple(dict.fromkeys(name.strip() for name in [*names, *filter(None, [baseline])]))
    for model in chosen or ("",):
        if model not in MODELS:
            raise InputError(f'"{model}" is not a corrosion model. {suggestion(model, MODELS)}')
        if problems := list(model_problems(spec, model)):
            raise refusal(loaded.path, problems)
    if "localised" in chosen and spec.corrosion.localised is None:
        loaded = load_case(loaded, {"corrosion.localised": {}})
    baseline = baseline or ("uniform" if "uniform" in chosen else chosen[0])
    return session.finish(member_study(loaded, session, "run", chosen, baseline))


def solved(
    case: Case[Any], session: Session, name: str | None, *, with_prior: bool = True
) -> xr.Dataset:
    if isinstance(case.spec, MemberStudy):
        return member_study(case, session, name, with_prior=with_prior)
    return point_study(case, session, name)
