"""What the reader of a valid member study must be told."""

import math
import re
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from pitfield.case import arguments
from pitfield.case.corrosion import MODELS
from pitfield.case.effects import arranged
from pitfield.case.functions import OWN
from pitfield.case.layout import Layout
from pitfield.case.listing import tables_read
from pitfield.case.member import MemberStudy
from pitfield.case.observations import ChlorideProfiles
from pitfield.case.section_notes import section_notes
from pitfield.case.surveys import Survey
from pitfield.physics.resistance import CORROSION_ERROR
from pitfield.tables import Measurements

_FEW_PITS = 10
_OF_RESISTANCE = ("member.", "resistance.", "layers.", "stirrups.")
_HARMLESS_AT_0 = ("member.cover", "resistance.bending.corrosion_error")


def notes(spec: MemberStudy) -> Iterator[str]:
    layout, effects = arranged(spec)
    if spec.may_fail:
        yield from section_notes(spec, layout, effects)
        yield from _of_mechanisms(spec)
    yield from _of_variables(spec, layout)
    yield from _of_corroded_steel(spec, layout)
    yield from arguments.notes(spec, layout)
    if spec.loads.effects is not None:
        yield from _of_effects(spec.loads.effects, layout)
    for path, table in tables_read(spec):
        yield from table.notes
        if path.endswith("pattern.effects"):
            yield from _of_pattern_table(spec, path, table)
    for cores in spec.observed(ChlorideProfiles):
        surface = layout.initiation_of(layout.face_of(cores.face))["surface_chloride"]
        yield from (f"{cores.table.path.name}: {note}" for note in cores.notes(surface.dimension))
    for survey in spec.observed(Survey):
        yield from (f"{survey.table.path.name}: {note}" for note in _of_survey(survey, layout))
    if spec.cracking and spec.corrosion.model == "none":
        yield 'With the corrosion model "none" the cover never cracks.'
    if spec.site:
        yield from _site_warnings(spec.site.crs, spec.site.origin)


def _of_mechanisms(spec: MemberStudy) -> Iterator[str]:
    shear = spec.resistance.shear
    if shear is None:
        yield "Shear is not checked. If it may govern, add [resistance.shear]."
    elif spec.stirrups and shear.model not in ("variable_angle_truss", OWN):
        yield f'The stirrups carry nothing in "{shear.model}". Use "variable_angle_truss".'
    if spec.resistance.bending is None:
        yield "Bending is not checked. If it may govern, add [resistance.bending]."


def _of_survey(survey: Survey, layout: Layout) -> Iterator[str]:
    yield from survey.notes()
    is_over_nothing = np.ones(len(survey.measured), bool)
    for readings, _ in layout.located(survey).values():
        is_over_nothing[readings] = False
    if is_over_nothing.any():
        yield f"Left out, since no steel lies beneath: {survey.table.place(is_over_nothing)}."


def _of_variables(spec: MemberStudy, layout: Layout) -> Iterator[str]:
    for path, one in spec.variables.items():
        if one.is_random and path.startswith(_OF_RESISTANCE) and path not in _HARMLESS_AT_0:
            share = float(ndtr(one.distribution.to_normal(0.0)))
            if share > 1e-6:
                yield (
                    f"{path} is 0 or less in a share of {share:.1g} of its draws, which leaves no "
                    "resistance. A lognormal distribution avoids that."
                )
        if one.field and one.field.along < layout.grid.element_length:
            yield f"{path} varies over less than one element. Use shorter elements."
    if (pits := spec.corrosion.pits) and MODELS[spec.corrosion.model] == "pits":
        surface = math.pi * sum(one.mean_diameter @ one.grid.cell_length for one in layout.layers)
        if pits.law.mean_count(surface, max(spec.run.years, 50)) < 0.01:
            yield "No pit passes corrosion.pits.threshold in 50 years, so next to no steel is lost."
        elif spec.corrosion.model == "pit_pattern" and spec.run.method == "fast":
            on_element = surface / sum(one.grid.cells for one in layout.layers)
            if pits.law.mean_count(on_element, spec.run.years) < _FEW_PITS:
                yield (
                    "An element has few pits, and two that meet in one cut are not sampled on "
                    'purpose. If only that can fail a section, check pf with method = "crude".'
                )


def _of_corroded_steel(spec: MemberStudy, layout: Layout) -> Iterator[str]:
    corrosion, bending = spec.corrosion, spec.resistance.bending
    if corrosion.brittle_from is not None and spec.member.bars_corrode == "together":
        yield (
            'With bars_corrode = "together" the bars of a layer break together, so '
            'corrosion.brittle_from has little or no effect. Use "separately".'
        )
    error = bending.corrosion_error if bending else None
    is_measured = error is not None and error.mean == CORROSION_ERROR["mean"]
    if is_measured and corrosion.model not in ("localised", "none"):
        yield (
            'resistance.bending.corrosion_error was measured for the model "localised", and not '
            f'for "{corrosion.model}".'
        )
    if corrosion.model == "localised" and corrosion.localised:
        corroding = [one for one in layout.layers if one.corrodes]
        if (thickest := max((one.mean_diameter.max() for one in corroding), default=0)) > 30:
            yield (
                f'The model "localised" was calibrated on bars of 6 to 25 mm. On {thickest:.0f} mm '
                "its pits take less of the section, which no test confirms."
            )
        count = corrosion.localised.pitting.mean_count
        if any(count(one.mean_diameter.min(), one.pitted_length.max()) < 3 for one in corroding):
            yield (
                "An element has fewer than three pits on average, and one with none corrodes "
                "evenly. Use longer elements, or a smaller corrosion.localised.area_per_pit."
            )


def _of_effects(table: Measurements, layout: Layout) -> Iterator[str]:
    moment = table["moment"]
    if not layout.is_layered and min(moment.max(), -moment.min()) > 1e-3 * np.abs(moment).max():
        yield (
            "loads.effects has moments of both signs, and the one layer of bars is taken to resist "
            "both. If top and bottom steel differ, that is unsafe: use [faces] and [layers]."
        )
    if any(re.match(r"\s*y(?![a-z])", header.lower()) for header in table.ignored):
        yield (
            'The column "y" of loads.effects is ignored, so every strip has the same effects. For '
            "effects by strip, give an action a pattern with its own table."
        )


def _of_pattern_table(spec: MemberStudy, path: str, table: Measurements) -> Iterator[str]:
    if table.ignored:
        yield f"{path} has columns that count for nothing: {', '.join(table.ignored)}."
    for axis, extent in (("x", spec.grid.span), ("y", spec.member.top_width.mean)):
        if axis in table and np.ptp(table[axis]) > 1.05 * extent:
            yield (
                f"{path} reaches {axis} = {table[axis].max() / 1e3:g} m, and the member only "
                f"{extent / 1e3:g} m. The rest is left out."
            )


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
