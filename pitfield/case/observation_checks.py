"""What can be wrong between a member and its observations."""

from collections.abc import Iterator

import numpy as np

from pitfield import limits
from pitfield.arrays import Array
from pitfield.case.corrosion import MODELS, RATED
from pitfield.case.layers import Face
from pitfield.case.layout import Layout
from pitfield.case.member import MemberStudy
from pitfield.case.observations import ChlorideProfiles, CoverReadings, Inspection, OfFace, Survival
from pitfield.case.schema import Problem
from pitfield.case.surveys import Currents, Survey

_SLACK = 0.5  # mm that a position may lie outside the member, for rounding
_SURVEY_SLACK = 50.0  # the same for the site's coordinates, which are surveyed
_ORIGIN_HINT = "If the table counts from elsewhere, give its origin."


def problems(spec: MemberStudy, layout: Layout) -> Iterator[Problem]:
    faces = " or ".join(f'"{name}"' for name in layout.faces)
    for index, one in enumerate(spec.observations):
        place = f"observations.{index}"
        if isinstance(one, Survival) and one.year >= spec.run.years:
            yield f"{place}.year", "leaves no year to forecast. Raise run.years."
        if not isinstance(one, OfFace):
            continue
        if one.face is None and len(layout.faces) > 1:
            yield f"{place}.face", f"is missing. Say which was observed: {faces}."
        elif one.face and one.face not in layout.faces:
            yield f"{place}.face", f"has no steel behind it. Use {faces}."
        else:
            yield from _of_face(layout, layout.face_of(one.face), place, one)

    readings = sum(len(one.table.rows) for one in spec.observed(CoverReadings))
    readings += sum(len(one.table.rows) for one in spec.observed(ChlorideProfiles))
    if readings > (most := min(limits.READINGS, limits.READING_CELLS // layout.grid.cells)):
        yield "observations", f"hold {readings:,} readings, over the limit of {most:,}. Thin them."
    if len(spec.observed(Inspection)) > limits.INSPECTIONS:
        yield "observations", f"hold over {limits.INSPECTIONS:,} inspections. Combine some."
    if len(spec.observed(Survey)) > limits.SURVEYS:
        yield "observations", f"hold over {limits.SURVEYS} surveys. Join those of one year."
    cells = sum(layer.grid.cells for layer in layout.layers)
    if spec.observed(Survey) and cells > limits.CELLS_WITH_SURVEYS:
        text = f"hold a survey, which allows {limits.CELLS_WITH_SURVEYS:,} cells, not {cells:,}."
        yield "observations", f"{text} Use longer elements, or model part of the structure."
    if readings and any("corrosion.pits.growth_exponent" in pair for pair in spec.pairs):
        yield "correlations", "cannot involve growth_exponent in a case that has readings."


def _of_face(layout: Layout, face: Face, place: str, one: OfFace) -> Iterator[Problem]:
    grid = face.sheet.grid
    extent = {"x": grid.span, "y": grid.width}
    if isinstance(one, CoverReadings | ChlorideProfiles | Survey):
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
    cover = face.names["cover"]
    if isinstance(one, CoverReadings) and not layout.inputs[cover].variable.is_random:
        yield place, f"cannot update a fixed cover. Give {cover} a distribution."
    if isinstance(one, ChlorideProfiles):
        yield from _profile_problems(layout, face, place, one)
    if isinstance(one, Inspection | Survey):
        if layout.spec.initiation is None:
            yield place, "needs an [initiation] table, to say what it could have found."
        elif face.initiation is None:
            yield f"{place}.face", "has corrodes = false, so there is nothing to find."
        elif isinstance(one, Survey):
            yield from _survey_problems(layout, place, one)
    if isinstance(one, Inspection):
        for axis in extent:
            if _outside(np.array(getattr(one, axis) or 0.0), extent[axis]).any():
                yield f"{place}.{axis}", _off_member(axis, extent[axis])


def _survey_problems(layout: Layout, place: str, one: Survey) -> Iterator[Problem]:
    if one.state != "corroding" and layout.spec.cracking is None:
        yield place, "needs a [cracking] table, to say when the cover cracks and spalls."
    located = layout.located(one).values()
    if not located:
        yield f"{place}.table", "has no reading over steel. Check its x, and the face."
    elif (count := sum(len(np.unique(cells)) for _, cells in located)) > limits.SURVEYED_CELLS:
        text = f"covers {count:,} cells, over the limit of {limits.SURVEYED_CELLS:,}."
        yield f"{place}.table", f"{text} Use longer elements, or model part of the structure."


def model_problems(spec: MemberStudy, model: str) -> Iterator[Problem]:
    """A survey of what corrosion has done is read with the case's own corrosion model."""
    own = spec.corrosion.model
    for index, one in enumerate(spec.observations):
        if not (isinstance(one, Survey) and one.needs_rate):
            continue
        if own == "none":
            yield f"observations.{index}", 'needs a corrosion model, and the case has "none".'
        elif isinstance(one, Currents) and MODELS[own] not in RATED:
            text = f'needs a model with a corrosion rate, such as "localised", and not "{own}".'
            yield f"observations.{index}", text
        elif MODELS[model] not in (None, MODELS[own]):
            text = (
                f'tells how fast the steel goes under "{own}", and so says nothing of "{model}". '
                "Compare models that lose the same mass."
            )
            yield f"observations.{index}", text


def _profile_problems(
    layout: Layout, face: Face, place: str, one: ChlorideProfiles
) -> Iterator[Problem]:
    inputs = layout.initiation_of(face)
    if face.onset_function:
        yield place, "needs a built-in chloride model: initiation.function gives no profile."
        return
    if "surface_chloride" not in inputs:
        yield place, "needs a chloride model in [initiation], on a face that corrodes."
        return
    if not any(variable.is_random for variable in inputs.values()):
        yield place, "cannot update [initiation], which has no random variable."
    try:
        one.contents(inputs["surface_chloride"].dimension)
    except ValueError as error:
        yield f"{place}.binder_content", str(error)


def _outside(position: Array, extent: float, slack: float = _SLACK) -> Array:
    return (position < -slack) | (position > extent + slack)


def _off_member(axis: str, extent: float) -> str:
    return f"lies off the member: {axis} must be from 0 to {extent / 1e3:g} m."
