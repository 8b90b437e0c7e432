"""What can be wrong between the tables of a member study."""

import math
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from pitfield import limits
from pitfield.arrays import Array
from pitfield.case import arguments, observation_checks, steel_checks
from pitfield.case.corrosion import MODELS
from pitfield.case.effects import arranged
from pitfield.case.functions import OWN
from pitfield.case.layers import STIRRUPS, Layer
from pitfield.case.layout import Layout, split_face
from pitfield.case.listing import tables_read
from pitfield.case.load_patterns import Pattern
from pitfield.case.member import MemberStudy, VariableAngleTruss
from pitfield.case.schema import Problem
from pitfield.errors import InputError
from pitfield.physics.localised import Pitting
from pitfield.physics.pits import visible_count
from pitfield.physics.residual_area import section_positions

_SLACK = 0.5  # mm that a table may fall short of the member, for rounding


def problems(spec: MemberStudy) -> Iterator[Problem]:
    yield from spec.correlation_problems(spec.variables)
    if first := [
        *steel_checks.of_tables(spec),
        *_load_problems(spec),
        *arguments.name_problems(spec),
    ]:
        yield from first  # the rest need a member that can be laid out
        return
    layout, effects = arranged(spec)
    yield from steel_checks.of_layout(spec, layout, effects)
    yield from model_problems(spec, spec.corrosion.model, layout)
    yield from dict.fromkeys(arguments.problems(spec, layout))
    yield from dict.fromkeys(_mean_table_problems(layout))
    yield from observation_checks.problems(spec, layout)
    yield from _of_site_tables(spec)
    for index, limit in enumerate(spec.owners_limits):
        if limit.face and limit.face not in layout.faces:
            faces = " or ".join(f'"{name}"' for name in layout.faces)
            yield f"cracking.limits.{index}.face", f"has no steel behind it. Use {faces}."
    if spec.cracking and spec.initiation is None:
        yield "initiation", "is missing, and [cracking] needs it."
    yield from _size_problems(spec)
    if spec.site:
        import pyproj

        crs = pyproj.CRS.from_user_input(spec.site.crs)
        if not np.isfinite(pyproj.Proj(crs)(*spec.site.origin, inverse=True)).all():
            yield "site.origin", f'lies outside "{crs.name}". Give [east, north] in its units.'


def _size_problems(spec: MemberStudy) -> Iterator[Problem]:
    limit = f"over the limit of {limits.MAP_VALUES:,}"
    if (size := spec.map_cells * len(spec.map_years)) > limits.MAP_VALUES:
        yield (
            "member" if spec.run.map_years is None else "run.map_years",
            f"makes maps of {size:,} values (cells × years), {limit}. Use fewer map_years, longer "
            "elements or fewer bars.",
        )
    elif (size := spec.grid.columns * spec.run.years) > limits.MAP_VALUES:
        yield (
            "run.years",
            f"makes {size:,} sections × years along the member, {limit}. Use fewer years or longer "
            "elements.",
        )


def model_problems(
    spec: MemberStudy, model: str, layout: Layout | None = None
) -> Iterator[Problem]:
    """Why the case cannot run with this corrosion model."""
    table, layout = MODELS[model], layout or arranged(spec)[0]
    carbonates = any(face.initiation == "fib_carbonation" for face in layout.faces.values())
    yield from observation_checks.model_problems(spec, model)
    if not spec.corrosion.has_table_for(model):
        yield f"corrosion.{table}", f'is missing, and the model "{model}" needs it.'
    elif table and spec.initiation is None:
        yield "initiation", f'is missing, and the corrosion model "{model}" needs it.'
    elif model not in ("none", "uniform", OWN) and carbonates:
        yield "corrosion.model", f'cannot be "{model}": carbonation does not pit. Use "uniform".'
    elif model in ("pit_pattern", "smeared"):
        yield from dict.fromkeys(_pattern_problems(spec, layout))
    elif model == "localised":
        yield from dict.fromkeys(_localised_problems(spec, layout))


def _pattern_problems(spec: MemberStudy, layout: Layout) -> Iterator[Problem]:
    pits = spec.corrosion.pits
    assert pits is not None
    exponents = pits.growth_exponent.distribution.from_normal([-6.0, 6.0])
    growth = math.exp(min(max(exponents * math.log(spec.run.years / pits.at_age)), 300))
    for layer in (one for one in layout.layers if one.corrodes):
        diameters, length = layer.mean_diameter, layer.pitted_length.max()
        if visible_count(pits.law, diameters.max(), length, growth) > limits.PITS_PER_ELEMENT:
            text = (
                f"gives over {limits.PITS_PER_ELEMENT:,} pits per element, which is the limit. "
                "Raise the threshold, or shorten the elements."
            )
            yield "corrosion.pits", text
        yield from _cut_problems(layer, pits.mouth_ratio)


def _localised_problems(spec: MemberStudy, layout: Layout) -> Iterator[Problem]:
    pitting = spec.corrosion.localised.pitting if spec.corrosion.localised else Pitting()
    for layer in (one for one in layout.layers if one.corrodes):
        count = pitting.mean_count(layer.mean_diameter.max(), layer.pitted_length.max())
        if count > limits.PITS_PER_ELEMENT:
            text = f"gives over {limits.PITS_PER_ELEMENT:,} pits per element, which is the limit."
            yield "corrosion.localised.area_per_pit", f"{text} Raise it, or shorten the elements."
        yield from _cut_problems(layer, pitting.mouth_ratio)


def _cut_problems(layer: Layer, mouth_ratio: float) -> Iterator[Problem]:
    try:
        section_positions(layer.mean_diameter.min(), layer.pitted_length.max(), mouth_ratio)
    except InputError as error:
        if layer.name == STIRRUPS:
            yield STIRRUPS, 'have legs too long and thin for pit patterns. Use "deepest_pit".'
        else:
            yield "member.element_length", f"is too long: {error}"


def _load_problems(spec: MemberStudy) -> Iterator[Problem]:
    grid, years = spec.grid, spec.run.years
    ends = np.array([0.0, grid.span])
    if (effects := spec.loads.effects) is not None:
        yield from _uncovered("loads.effects", "x", effects["x"], ends)
        if spec.resistance.shear and "shear" not in effects:
            yield "loads.effects", 'needs a column "shear [m]", since shear is checked.'
    for name, action in spec.loads.actions.items():
        path = f"loads.actions.{name}"
        if 1 + action.trend[0] * (years - 1) <= 0:
            yield f"{path}.trend", f"takes the action to 0 within {years} years."
        if spec.layers and action.mean < 0 and (action.renewal or any(action.trend)):
            yield path, "acts upwards and changes with time. Give it as a factor on a pattern."
        if action.pattern:
            yield from _action_pattern_problems(spec, f"{path}.pattern", action.pattern)
    is_truss = isinstance(spec.resistance.shear, VariableAngleTruss)
    is_plain = spec.is_simple_span or not spec.has_signs
    is_plain &= all(one.face == "bottom" and not one.x for one in (spec.layers or {}).values())
    if spec.design_check and (
        not is_plain or len(spec.layers or ()) > 1 or spec.member.flange or is_truss
    ):
        yield "design_check", "is for one span of a rectangle, with one layer and an even load."


def _action_pattern_problems(spec: MemberStudy, path: str, pattern: Pattern) -> Iterator[Problem]:
    grid = spec.grid
    if spec.loads.effects is not None and not spec.layers:
        yield path, "has signs, which loads.effects loses on one layer. Use [faces] and [layers]."
    elif spec.loads.effects is not None and (pattern.line or pattern.axles or pattern.points):
        yield path, "can only be a table of effects, since loads.effects replaces the spans."
    if grid.columns > limits.SECTIONS_UNDER_PATTERNS:
        yield (
            path,
            f"is for up to {limits.SECTIONS_UNDER_PATTERNS:,} sections. Use longer elements.",
        )
    for index, point in enumerate(pattern.points or ()):
        if point.x > grid.span + _SLACK:
            text = f"lies off the member: x must be from 0 to {grid.span / 1e3:g} m."
            yield f"{path}.points.{index}.x", text
    if (table := pattern.effects) is None:
        return
    across, ends = table.columns.get("y", 0 * table["x"]), np.array([0.0, grid.span])
    lines = (_uncovered(f"{path}.effects", "x", table["x"][across == y], ends) for y in set(across))
    yield from islice(chain.from_iterable(lines), 1)
    if "y" in table:
        width = spec.member.top_width.mean
        if across.min() >= width / grid.strips or across.max() <= width * (1 - 1 / grid.strips):
            text = (
                f"does not reach every strip: its y runs from {across.min() / 1e3:g} to "
                f"{across.max() / 1e3:g} m, and the member's from 0 to {width / 1e3:g} m."
            )
            yield f"{path}.effects", text
    if spec.resistance.shear and "shear" not in table:
        yield f"{path}.effects", 'needs a column "shear [kN]", since shear is checked.'


def _of_site_tables(spec: MemberStudy) -> Iterator[Problem]:
    """[site] places the web's corner, but the top face counts y from the flange's edge."""
    seen = enumerate(getattr(one, "face", None) for one in spec.observations)
    on_top = ("faces.top.", *(f"observations.{k}." for k, face in seen if face == "top"))
    for path, table in tables_read(spec):
        if spec.member.flange and table.on_site and path.startswith(on_top):
            yield path, "cannot be in eastings on a flange. Give x, and y from the flange's edge."


def _mean_table_problems(layout: Layout) -> Iterator[Problem]:
    for name, (variable, sheet) in layout.drawn().items():
        if (table := variable.mean_table) is not None:
            along, across = table.positions(sheet.grid.x, sheet.grid.row_y)
            path = f"{split_face(name)[0]}.mean_table"
            yield from _uncovered(path, "x", table.x, np.sort(along))
            yield from _uncovered(path, "y", table.y, np.sort(across))


def _uncovered(path: str, axis: str, given: Array | None, needed: Array) -> Iterator[Problem]:
    if given is not None and (given[0] > needed[0] + _SLACK or given[-1] < needed[-1] - _SLACK):
        yield (
            path,
            (
                f"does not cover the {'span' if axis == 'x' else 'bars'}: its {axis} runs from "
                f"{given[0] / 1e3:g} to {given[-1] / 1e3:g} m, but must run from "
                f"{needed[0] / 1e3:g} to {needed[-1] / 1e3:g} m."
            ),
        )
