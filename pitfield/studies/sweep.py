"""One run for each combination of some values of a case."""

import functools
import itertools
import json
import math
import re
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr

from pitfield import limits
from pitfield.case.common import Case
from pitfield.case.loading import load_case
from pitfield.case.member import MemberStudy
from pitfield.errors import InputError, PitfieldWarning
from pitfield.files import ensure_writable, move, there_or_beside
from pitfield.reliability.point.outcome import Status
from pitfield.results import schema
from pitfield.results.netcdf import save_results
from pitfield.studies.in_turn import in_turn
from pitfield.studies.session import CaseLike, Options, begin, described

_WAITING = Path("checkpoints", "runs")  # until the sweep is whole, so that no two sweeps mix
_WHERE_NOT_RUN: dict[Hashable, int] = {
    "samples": 0,
    "converged": 0,
    "audit_passed": 0,
    "status": Status.NOT_RUN,
}
_ILLUSTRATIONS = ("realisation", "pit", "cut", "pit_threshold", "reading")


def sweep(
    case: CaseLike, vary: Mapping[str, Iterable[Any]], **options: Unpack[Options]
) -> xr.Dataset:
    """Run a case for each combination of values, such as `{"member.cover.mean": [40, 50, 60]}`.

    Each path becomes a dimension, with underscores for its dots. Where the runs' grids differ the
    dataset has no maps, and with `out` each run's results go to a file of their own in `runs/`.
    Other options are as for `run`.
    """
    base, session = begin(case, options)
    axes = {path: _values(path, values) for path, values in vary.items()}
    if not axes or (count := math.prod(map(len, axes.values()))) > limits.SWEEP_RUNS:
        raise InputError(f"A sweep needs from 1 to {limits.SWEEP_RUNS:,} runs. Change its values.")
    settings = [
        dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())
    ]
    cases = [load_case(base, setting) for setting in settings]  # all are checked before any is run
    together = _maps_fit_together(cases)

    parts: list[xr.Dataset] = []
    notes, partial = [], True
    dropped = [*_ILLUSTRATIONS, *(() if together else ("x", "y", "map_year"))]
    try:
        with closing(in_turn(cases, session)) as runs:
            for number, (setting, part) in enumerate(zip(settings, runs, strict=False), 1):
                label = ", ".join(f"{path} = {value}" for path, value in setting.items())
                notes += [(label, one) for one in schema.notes_of(part) if one not in base.warnings]
                kept = part.drop_dims(dropped, errors="ignore")
                unwanted = ["mean_deepest_pit", *(() if together else ("crs",))]
                parts.append(kept.drop_vars(unwanted, errors="ignore"))
                if part.attrs["status"] == "partial":
                    break
                if not together and session.out:
                    titled = part.assign_attrs(title=f"{base.title} ({label})")
                    save_results(titled, session.out / _WAITING / f"run-{number:03}.nc")
            else:
                partial = False
    except KeyboardInterrupt:
        if not parts:
            raise

    remarks = _merged(notes, len(parts))
    labels = {str([index.tolist() for index in part.indexes.values()]) for part in parts}
    if len(parts) < count or len(labels) > 1:
        remarks.append(
            "Values are NaN where a run was not reached, or lacks that year, method or input."
        )
    results = described(_stacked(parts, axes), base, "sweep", remarks, partial)
    if not partial and all(part.converged.all() for part in parts):  # whatever was not run
        results.attrs["status"] = "converged"
    results.attrs |= _shared_attributes(parts)
    results.attrs["varied"] = " ".join(map(_dimension, axes))
    if not together and not partial:
        results.attrs["maps"] = "Each run's maps are in a file of its own, in runs/."
    results = session.finish(results)
    if session.out and not together:
        results = _with_notes(results, list(_publish(session.out, count)))
    return results


def _shared_attributes(parts: list[xr.Dataset]) -> dict[str, str]:
    """Those that hold for every run. The first run's drawing stands for all that have its plan."""
    first = parts[0].attrs
    names = [
        name
        for name in ("built", "survived", "corrosion_model")
        if name in first and all(part.attrs.get(name) == first[name] for part in parts)
    ]
    if "member" in first and all(_plan_of(part) == _plan_of(parts[0]) for part in parts):
        names.append("member")
    return {name: first[name] for name in names}


def _plan_of(part: xr.Dataset) -> list[Any]:
    drawing = json.loads(part.attrs["member"])
    layers = [(one["name"], one["face"]) for one in drawing["layers"]]
    return [layers, *(drawing[key] for key in ("width", "flange", "strips", "length", "supports"))]


def _publish(out: Path, count: int) -> Iterator[str]:
    """With a note for each file that had to go elsewhere."""
    ensure_writable(out / "runs")
    for old in (out / "runs").glob("run-[0-9]*.nc"):
        with suppress(PermissionError):
            old.unlink()
    for name in (f"run-{number:03}.nc" for number in range(1, count + 1)):
        publish = functools.partial(move, out / _WAITING / name)
        yield from there_or_beside(publish, out / "runs" / name)[1]


def _with_notes(results: xr.Dataset, notes: list[str]) -> xr.Dataset:
    for note in notes:
        warnings.warn(note, PitfieldWarning, stacklevel=3)
    return results.assign_attrs(warnings="\n".join([*schema.notes_of(results), *notes]))


def _values(path: str, given: Iterable[Any]) -> list[Any]:
    """Numbers are sorted, since a netCDF coordinate must rise."""
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else ()
    values = [one.item() if isinstance(one, np.generic) else one for one in listed]
    different = set(values) if _are_numbers(values) else set(map(str, values))
    if not values or len(different) < len(values):
        raise InputError(f"{path} must be varied over a list of different values.")
    return sorted(values) if _are_numbers(values) else values


def _are_numbers(values: list[Any]) -> bool:
    return all(isinstance(one, int | float) and not isinstance(one, bool) for one in values)


def _dimension(path: str) -> str:
    return re.sub(r"\W", "_", path, flags=re.ASCII)


def _maps_fit_together(cases: list[Case[Any]]) -> bool:
    specs = [case.spec for case in cases if isinstance(case.spec, MemberStudy)]
    grids = [spec.grid for spec in specs]
    places = {
        (g.span, g.columns, g.width, g.bars, s.site) for g, s in zip(grids, specs, strict=True)
    }
    years = {tuple(s.map_years) if len(s.map_years) < s.run.years else "all" for s in specs}
    size = max((s.map_cells for s in specs), default=0) * sum(len(s.map_years) for s in specs)
    return len(places) <= 1 and len(years) <= 1 and size <= limits.MAP_VALUES


def _merged(notes: list[tuple[str, str]], runs: int) -> list[str]:
    """A note that every run makes is said once."""
    labels: dict[str, list[str]] = {}
    for label, note in notes:
        labels.setdefault(note, []).append(label)
    return [
        note if len(who) == runs else f"With {'; '.join(who)}: {note}"
        for note, who in labels.items()
    ]


def _stacked(parts: list[xr.Dataset], axes: Mapping[str, list[Any]]) -> xr.Dataset:
    shape = tuple(map(len, axes.values()))
    aligned = xr.align(*parts, join="outer")
    results = xr.Dataset(coords=aligned[0].coords)
    if units := [part.input_unit for part in aligned if "input_unit" in part.coords]:
        # The runs may differ in their inputs.
        results.coords["input_unit"] = functools.reduce(xr.DataArray.fillna, units)
    templates = {name: one for part in reversed(aligned) for name, one in part.data_vars.items()}
    for name, template in templates.items():
        if name == "crs":
            results[name] = template
            continue
        values = np.full((math.prod(shape), *template.shape), np.nan, np.result_type(template, "f"))
        for index, part in enumerate(aligned):
            if name in part:
                values[index] = part[name]
        if name in _WHERE_NOT_RUN:
            values = np.nan_to_num(values, nan=_WHERE_NOT_RUN[name]).astype(np.int32)
        dims = (*map(_dimension, axes), *template.dims)
        results[name] = (dims, values.reshape(*shape, *template.shape), template.attrs)
    for path, given in axes.items():
        name = _dimension(path)
        if _are_numbers(given):
            results.coords[name] = (name, np.array(given, float), {"long_name": path})
        else:
            results.coords[name] = schema.labels(name, list(map(str, given)), path)
    return results
