"""From a file, or a mapping, to a validated case."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pitfield.case import member_checks, member_notes
from pitfield.case.common import Case
from pitfield.case.frames import SiteGrid
from pitfield.case.member import MemberStudy
from pitfield.case.overrides import extended, overridden
from pitfield.case.point import PointStudy
from pitfield.case.schema import Problem, problems_in
from pitfield.case.site import Site
from pitfield.case.syntax import read_document
from pitfield.errors import InputError
from pitfield.version import FORMAT

_MOST_PROBLEMS = 30
_MOST_BASES = 10


def load_case(
    source: str | PathLike[str] | Mapping[str, Any] | Case[Any],
    overrides: Mapping[str, Any] | None = None,
) -> Case[Any]:
    """Read and validate a case: a TOML file, a mapping of the same shape, or another case.

    `overrides` sets values by dotted path, such as `{"member.cover.mean": 60}`.
    """
    if isinstance(source, Case):
        document, path = source.document, source.path
    elif isinstance(source, Mapping):
        document, path = dict(source), Path("case")
    else:
        path = Path(source)
        document = _with_bases(path, 0)
    try:
        document = overridden(document, overrides or {})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: nests tables or lists too deeply.") from None

    if isinstance(written := document.get("format"), int) and written > FORMAT:
        raise InputError(
            f"{path}: is a case of format {written}, and this pitfield reads up to format "
            f"{FORMAT}. Upgrade pitfield."
        )
    if "member" in document and "limit_state" in document:
        raise InputError(f"{path}: has both [member] and [limit_state]. Keep one.")
    if not document:
        raise InputError(f'{path}: is empty. "pitfield new" lists cases to start from.')
    context: dict[str, Any] = {"folder": path.parent, "site": _site_of(document)}
    context["initiation"] = document.get("initiation")  # for the faces that change it
    try:
        if "member" not in document and {"limit_state", "variables"} & document.keys():
            point = PointStudy.model_validate(document, context=context)
            return Case(point, document, path, tuple(point.warnings()))
        member = MemberStudy.model_validate(document, context=context)
    except ValidationError as error:
        raise refusal(path, problems_in(error)) from None
    if problems := list(member_checks.problems(member)):
        raise refusal(path, problems)
    return Case(member, document, path, tuple(member_notes.notes(member)))


def _site_of(document: Mapping[str, Any]) -> SiteGrid | None:
    """Ahead of the rest, for tables in the site's coordinates. Its faults are reported later."""
    if "site" not in document:
        return None
    try:
        site = Site.model_validate(document["site"])
    except ValidationError:
        return None
    return SiteGrid(site.crs, site.origin, site.bearing)


def _with_bases(path: Path, depth: int) -> dict[str, Any]:
    """A file's keys, laid over those of the case that it `extends`."""
    document = read_document(path)
    if (base := document.pop("extends", None)) is None:
        return document
    # In one folder, so that the tables which either file names are found in the same place.
    if not isinstance(base, str) or Path(base).name != base or "\\" in base:
        raise InputError(f"{path}: extends must name a case file in the same folder.")
    if depth == _MOST_BASES:
        raise InputError(
            f"{path}: extends goes round in a circle, or over {_MOST_BASES} files deep."
        )
    return extended(_with_bases(path.parent / base, depth + 1), document)


def refusal(path: Path, problems: Iterable[Problem]) -> InputError:
    lines = [f"{path}: {place[:200]} {text}" for place, text in problems]
    if len(lines) > _MOST_PROBLEMS:
        lines[_MOST_PROBLEMS:] = [f"{path}: and {len(lines) - _MOST_PROBLEMS} more."]
    return InputError("\n".join(lines))
