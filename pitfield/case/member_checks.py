"""What can be wrong, or worth a warning, between the tables of a member study."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from pitfield import limits
from pitfield.arrays import Array
from pitfield.case.corrosion import MODELS
from pitfield.case.initiation import ChlorideIngress, FibCarbonation
from pitfield.case.listing import tables_read
from pitfield.case.member import MemberStudy
from pitfield.case.observations import ChlorideProfiles, CoverReadings, Inspection, Survival
from pitfield.case.schema import Problem
from pitfield.errors import InputError
from pitfield.physics.pits import visible_count
from pitfield.physics.residual_area import bar_area, section_positions
from pitfield.physics.resistance import is_over_reinforced

_SLACK = 0.5  # mm that a position may lie outside the member, for rounding
_SURVEY_SLACK = 50.0  # the same for the site's coordinates, which are surveyed
_ORIGIN_HINT = "If the table counts from elsewhere, give its origin."


def problems(spec: MemberStudy) -> Iterator[Problem]:
    yield from spec.correlation_problems(spec.variables)
    yield from model_problems(spec, spec.corrosion.model)
    yield from _table_problems(spec)
    yield from _observation_problems(spec)
    grid, years = spec.member.grid, spec.run.years
    if (size := grid.bars * grid.columns * years) > limits.CELL_YEARS:
        yield (
            "run.years",
            (
                f"makes maps of {size:,} values (cells × years), over the limit of "
                f"{limits.CELL_YEARS:,}. Use fewer years, longer elements or fewer bars."
            ),
        )
    for name, action in spec.loads.actions.items():
        if 1 + action.trend[0] * (years - 1) <= 0:
            yield f"loads.actions.{name}.trend", f"takes the action to 0 within {years} years."
    if spec.site:
        import pyproj

        crs = pyproj.CRS.from_user_input(spec.site.crs)
        if not np.isfinite(pyproj.Proj(crs)(*spec.site.origin, inverse=True)).all():
            yield "site.origin", f'lies outside "{crs.name}". Give [east, north] in its units.'


def model_problems(spec: MemberStudy, model: str) -> Iterator[Problem]:
    """Why the case cannot run with this corrosion model."""
    table = MODELS[model]
    if not spec.corrosion.has_table_for(model):
        yield f"corrosion.{table}", f'is missing, and the model "{model}" needs it.'
    elif table and spec.initiation is None:
        yield "initiation", f'is missing, and the corrosion model "{model}" needs it.'
    elif table not in (None, "uniform") and isinstance(spec.initiation, FibCarbonation):
        yield "corrosion.model", f'cannot be "{model}": carbonation does not pit. Use "uniform".'
    elif model in ("pit_pattern", "smeared") and spec.corrosion.pits:
        pits, member = spec.corrosion.pits, spec.member
        diameter, length = member.bar_diameter.mean, member.element_length
        exponents = pits.growth_exponent.distribution.from_normal([-6.0, 6.0])
        growth = math.exp(min(max(exponents * math.log(spec.run.years / pits.at_age)), 300))
        if visible_count(pits.law, diameter, length, growth) > limits.PITS_PER_ELEMENT:
            yield (
                "corrosion.pits",
                (
                    f"gives over {limits.PITS_PER_ELEMENT:,} pits per element, which is the limit. "
                    "Raise the threshold, or shorten the elements."
                ),
            )
        try:
            section_positions(diameter, length, pits.mouth_ratio)
        except InputError as error:
            yield "member.element_length", f"is too long: {error}"


def _table_problems(spec: MemberStudy) -> Iterator[Problem]:
    grid = spec.member.grid
    if (effects := spec.loads.effects) is not None:
        yield from _uncovered("loads.effects", "x", effects["x"], grid.x)
        if spec.resistance.shear and "shear" not in effects:
            yield "loads.effects", 'needs a column "shear [m]", since shear is checked.'
    for path, one in spec.variables.items():
        if (table := one.mean_table) is not None:
            along, across = table.positions(grid.x, grid.row_y)
            yield from _uncovered(f"{path}.mean_table", "x", table.x, np.sort(along))
            yield from _uncovered(f"{path}.mean_table", "y", table.y, np.sort(across))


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


def _observation_problems(spec: MemberStudy) -> Iterator[Problem]:
    grid, readings = spec.member.grid, 0
    extent = {"x": grid.span, "y": grid.width}
    for index, one in enumerate(spec.observations):
        place = f"observations.{index}"
        if isinstance(one, CoverReadings | ChlorideProfiles):
            readings += len(one.table.rows)
            if "y" not in one.table and grid.rows > 1:
                yield f"{place}.table", 'needs a column "y [m]", to say which bar was measured.'
            for axis in (axis for axis in extent if axis in one.table):
                slack = _SURVEY_SLACK if one.table.on_site else _SLACK
                if (off := np.flatnonzero(_outside(one.table[axis], extent[axis], slack))).size:
                    at = f"It is at {one.table[axis][off[0]] / 1e3:.6g} m."
                    hint = "Check [site]." if one.table.on_site else _ORIGIN_HINT
                    yield (
                        f"{place}.table",
                        f"{one.table.place(off[:1])} {_off_member(axis, extent[axis])} {at} {hint}",
                    )
        if isinstance(one, CoverReadings) and not spec.member.cover.is_random:
            yield place, "cannot update a fixed cover. Give member.cover a distribution."
        if isinstance(one, ChlorideProfiles):
            yield from _profile_problems(spec, place, one)
        if isinstance(one, Inspection):
            if spec.initiation is None:
                yield place, "needs an [initiation] table, to say what it could have found."
            for axis in extent:
                if _outside(np.array(getattr(one, axis) or 0.0), extent[axis]).any():
                    yield f"{place}.{axis}", _off_member(axis, extent[axis])
        if isinstance(one, Survival) and one.year >= spec.run.years:
            yield f"{place}.year", "leaves no year to forecast. Raise run.years."
    if readings > (most := min(limits.READINGS, limits.READING_CELLS // grid.cells)):
        yield "observations", f"hold {readings:,} readings, over the limit of {most:,}. Thin them."
    if len(spec.observed(Inspection)) > limits.INSPECTIONS:
        yield "observations", f"hold over {limits.INSPECTIONS:,} inspections. Combine some."
    if readings and any("corrosion.pits.growth_exponent" in pair for pair in spec.pairs):
        yield "correlations", "cannot involve growth_exponent in a case that has readings."


def _profile_problems(spec: MemberStudy, place: str, one: ChlorideProfiles) -> Iterator[Problem]:
    if not isinstance(spec.initiation, ChlorideIngress):
        yield place, "needs a chloride model in [initiation]."
        return
    if not any(variable.is_random for variable in spec.initiation.inputs.values()):
        yield place, "cannot update [initiation], which has no random variable."
    try:
        one.contents(spec.initiation.surface_chloride.dimension)
    except ValueError as error:
        yield f"{place}.binder_content", str(error)


def _outside(position: Array, extent: float, slack: float = _SLACK) -> Array:
    return (position < -slack) | (position > extent + slack)


def _off_member(axis: str, extent: float) -> str:
    return f"lies off the member: {axis} must be from 0 to {extent / 1e3:g} m."


def warnings(spec: MemberStudy) -> Iterator[str]:
    member, grid = spec.member, spec.member.grid
    steel = member.yield_strength.mean
    force = grid.bars * bar_area(member.bar_diameter.mean) * steel
    concrete = member.concrete_strength.mean * grid.width
    if is_over_reinforced(force, member.effective_depth, concrete, steel):
        yield (
            "The mean section is over-reinforced: the concrete crushes before the steel yields. "
            "The resistance formulas assume yielding, so the results are not reliable."
        )
    for path, one in spec.variables.items():
        if one.is_random and path.startswith(("member.", "resistance.")) and path != "member.cover":
            share = float(ndtr(one.distribution.to_normal(0.0)))
            if share > 1e-6:
                yield (
                    f"{path} is 0 or less in a share of {share:.1g} of its draws, which leaves no "
                    "resistance. A lognormal distribution avoids that."
                )
        if one.field and one.field.along < grid.element_length:
            yield f"{path} varies over less than one element. Use shorter elements."
    if (pits := spec.corrosion.pits) and MODELS[spec.corrosion.model] == "pits":
        surface = math.pi * member.bar_diameter.mean * grid.cell_length.sum()
        if pits.law.mean_count(surface, max(spec.run.years, 50)) < 0.01:
            yield "No pit passes corrosion.pits.threshold in 50 years, so next to no steel is lost."
    if grid.columns % 2 == 0 and grid.columns < 20 and spec.loads.effects is None:
        missed = (grid.element_length / grid.span) ** 2
        yield f"No section stands at midspan, so the largest moment is {missed:.1%} too low."
    for _, table in tables_read(spec):
        yield from table.notes
    for cores in spec.observed(ChlorideProfiles):
        assert isinstance(spec.initiation, ChlorideIngress)  # or the case was refused
        notes = cores.notes(spec.initiation.surface_chloride.dimension)
        yield from (f"{cores.table.path.name}: {note}" for note in notes)
    if spec.site:
        yield from _site_warnings(spec.site.crs, spec.site.origin)


def _site_warnings(name: str, origin: tuple[float, float]) -> Iterator[str]:
    import pyproj

    crs = pyproj.CRS.from_user_input(name)
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*origin)
    if area := crs.area_of_use:
        within = (lon - area.west + 1) % 360 <= (area.east - area.west) % 360.001 + 2
        if not (within and area.south - 1 <= lat <= area.north + 1):
            yield (
                f"site.origin is at latitude {lat:.2f}, longitude {lon:.2f}, outside the area of "
                f'"{crs.name}". Are east and north swapped?'
            )
