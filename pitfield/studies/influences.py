"""Which inputs of a member matter: the dataset's variables, and why any is missing."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from pitfield.case.common import leaves
from pitfield.case.corrosion import MODELS
from pitfield.case.functions import OWN, Function
from pitfield.case.member import MemberStudy
from pitfield.case.observations import Survival
from pitfield.case.surveys import Survey
from pitfield.errors import spans
from pitfield.reliability.member.influences import SHIFT, STD
from pitfield.reliability.member.slopes import slopes
from pitfield.reliability.member.solve import Solution
from pitfield.results import schema

# A member's are not FORM's, as those in the schema are.
_MEANINGS = {
    "importance": "share of the input in the scatter that decides failure, without that of pits",
    "sensitivity_mean": "slope of beta against the mean, per input_unit",
    "sensitivity_std": "slope of beta against the standard deviation, per input_unit",
}


def influence_results(solution: Solution, model: str) -> xr.Dataset:
    """Empty where there is no pf, or nothing is random."""
    influences, spec = solution.influences, solution.simulator.spec
    if influences is None or not (paths := _listed(solution)):
        return xr.Dataset()
    unused = [path for path in influences.variables if not _is_used(path, spec, model)]
    found = slopes(influences, solution.tally, model, unused)
    columns = [list(influences.variables).index(path) for path in paths]
    inputs = [influences.variables[path] for path in paths]
    scale = np.array([one.dimension.usual_scale for one in inputs])
    factors = (
        np.nan if _is_measured(solution) else 1.0,
        np.where([_is_built_in(path, spec, model) for path in paths], np.nan, scale),
        scale,
    )
    results = schema.dataset(
        {
            "input_mean": (["input"], [one.distribution.mean for one in inputs] / scale),
            "input_std": (["input"], [one.distribution.std for one in inputs] / scale),
        }
    )
    for (name, meaning), estimate, factor in zip(_MEANINGS.items(), found, factors, strict=True):
        value, stderr = (one[:, columns] * factor for one in estimate)
        for key, values, long_name in (
            (name, value, f"{meaning}; NaN if samples are too few, or as the comment says"),
            (f"{name}_stderr", stderr, f"standard error of: {meaning}"),
        ):
            results[key] = schema.variable(key, ("year", "input"), values)
            results[key].attrs["long_name"] = long_name
    units = [one.dimension.usual or "-" for one in inputs]
    results.coords["input"] = schema.labels("input", paths, "random input of the case")
    results.coords["input_unit"] = schema.labels("input", units, "unit of the input")
    return results


def explain_gaps(results: xr.Dataset, solution: Solution, parts: Mapping[str, xr.Dataset]) -> None:
    """From each model's `parts`. These are no warnings, since they cast no doubt on pf."""
    gaps = (text for model, part in parts.items() for text in _gaps(solution, model, part))
    if comment := "\n".join(dict.fromkeys(gaps)):
        for name in _MEANINGS:
            results[name].attrs["comment"] = comment


def _gaps(solution: Solution, model: str, results: xr.Dataset) -> Iterator[str]:
    if solution.influences is None or "input" not in results.dims:
        return
    spec, sources = solution.simulator.spec, solution.influences.sources
    paths = [path for path in _listed(solution) if _is_used(path, spec, model)]
    lacking = [path for path in paths if (path, STD) not in sources]
    has_shares = not _is_measured(solution) and all((path, SHIFT) in sources for path in paths)
    if _is_measured(solution):
        yield "importance is NaN: readings tie the inputs together, so none has its own share."
    elif not has_shares:
        yield "importance is NaN, since the share of a field cannot be had from these samples."
    if lacking:
        yield (
            f"The sensitivities to {', '.join(lacking)} are NaN. For such a law or field they need "
            'method = "fast" and an uncorrelated action that renews, without inspections, surveys '
            "or readings of that input. Sweep its mean or std instead."
        )
    given = [path for path in paths if path not in lacking]
    yield from _notes_on_means(spec, model, given)
    means = [path for path in given if not _is_built_in(path, spec, model)]
    expected = [results.sensitivity_mean.sel(input=means), results.sensitivity_std.sel(input=given)]
    expected += [results.importance] * has_shares
    is_rough = np.isnan(np.hstack(expected)).any(axis=1) & np.isfinite(results.beta.to_numpy())
    if (years := results.year.to_numpy()[is_rough]).size:
        of = f" with {model}" * (len(solution.simulator.models) > 1)
        yield (
            f"Too few samples{of} tell which inputs matter in {spans(years)}, so some shares or "
            "sensitivities are NaN there."
        )


def _notes_on_means(spec: MemberStudy, model: str, paths: list[str]) -> Iterator[str]:
    for path in (path for path in paths if _is_built_in(path, spec, model)):
        why = "places the shear checks" if path == "member.height" else "sets the pits' losses"
        yield f"sensitivity_mean is NaN for {path} where its mean also {why}. Sweep it instead."
    if _places_shear(spec) and any(path.endswith((".cover", ".bar_diameter")) for path in paths):
        yield (
            "sensitivity_mean leaves the shear checks in place, though the mean cover and bar "
            "diameter also move them a little, with the effective depth."
        )


def _listed(solution: Solution) -> list[str]:
    """The random inputs that any of the models uses."""
    spec, models = solution.simulator.spec, solution.simulator.models
    paths = solution.influences.variables if solution.influences else {}
    return [path for path in paths if any(_is_used(path, spec, model) for model in models)]


def _is_measured(solution: Solution) -> bool:
    return bool(solution.simulator.readings or solution.simulator.chains)


def _is_used(path: str, spec: MemberStudy, model: str) -> bool:
    """False only where it surely leaves pf alone. A survey may read what a model does not."""
    has_functions = (isinstance(value, Function) for _, value in leaves(spec, ""))
    return _is_read(path, spec, model) or any(has_functions)


def _is_read(path: str, spec: MemberStudy, model: str) -> bool:
    """By the built-in models."""
    table, _, rest = path.partition(".")
    if table == "corrosion" and not spec.observed(Survey):
        own = rest.partition(".")[0]
        return own not in {*MODELS.values(), "localised"} or own in (model, MODELS[model])
    if table == "cracking":
        return bool(spec.observed(Survey))
    if table == "initiation" and model == "none":
        return len(spec.observations) > len(spec.observed(Survival))
    return True


def _is_built_in(path: str, spec: MemberStudy, model: str) -> bool:
    """Whether its mean also sets something that no sample varies, which a slope would miss."""
    if path.endswith(".bar_diameter"):
        return model not in ("none", "uniform", OWN)
    return path == "member.height" and _places_shear(spec)


def _places_shear(spec: MemberStudy) -> bool:
    """Whether shear is checked at the mean d from a support, and not at each sample's own."""
    shear = spec.resistance.shear
    return shear is not None and not (shear.model == "critical_shear_crack" and spec.is_simple_span)
