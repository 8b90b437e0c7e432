"""What the reader must be told of a valid member's sections."""

from collections.abc import Iterator

import numpy as np

from pitfield.arrays import Array
from pitfield.case.effects import Effects
from pitfield.case.layers import Layer
from pitfield.case.layout import Layout
from pitfield.case.member import MemberStudy
from pitfield.case.steel_checks import stretches
from pitfield.physics.resistance import is_over_reinforced

_WIDEST_STIRRUPS = 0.75  # of d. EN 1992-1-1:2004, eq. 9.6N


def section_notes(spec: MemberStudy, layout: Layout, effects: Effects) -> Iterator[str]:
    yield from _of_faces(spec, layout, effects)
    if spec.resistance.bending:
        yield from _of_cut_offs(layout, effects)
    for layer in layout.layers:
        if layer.face.name == "side":
            yield from _of_stirrups(spec, layer, layout, effects)
        elif layout.is_layered and layout.mean_depth(layer) < spec.member.height.mean / 2:
            yield f"layers.{layer.name} lies past mid-height, but is taken to yield in tension."
    moment = effects.permanent_moment
    if layout.is_layered and -moment.min() > 0 and moment.mean() < 0.3 * moment.min():
        yield "The permanent load hogs most of the member. In a table, sagging must be positive."


def _of_stirrups(
    spec: MemberStudy, layer: Layer, layout: Layout, effects: Effects
) -> Iterator[str]:
    grid, spacing = layout.grid, layer.grid.bars_per_row / layer.bars
    if (wide := spacing > _WIDEST_STIRRUPS * effects.depth.min(0)).any():
        yield (
            f"The stirrups are over 0.75·d apart {stretches(grid, wide)}, so a "
            "crack may pass between them. The truss counts them in full, which is unsafe."
        )
    corrosion = spec.corrosion  # compare may run any model that the case has a table for
    may_pit = corrosion.pits or corrosion.pitting_factor or corrosion.localised
    if may_pit and (few := spacing > 1.2 * grid.element_length).any():
        yield (
            f"The stirrups are further apart than the sections {stretches(grid, few)}. Under "
            "a model with pits, a crack then averages more legs than there are, and pf in shear is "
            "too low. Use elements at least as long as the spacing."
        )


def _of_cut_offs(layout: Layout, effects: Effects) -> Iterator[str]:
    """A layer counts at its last section, so the steel beyond is checked an element further on."""
    highest, lowest = np.tensordot(effects.moment, effects.mean_loads(), (1, 0))
    used, at_cut_off = [], []
    for face, moment in (("bottom", highest.max(axis=0)), ("top", -lowest.min(axis=0))):
        strength = np.zeros(layout.grid.columns)
        for layer in layout.on(face):
            strength += layer.area * layout.mean(layer, "yield_strength") * layout.mean_depth(layer)
        padded = np.pad(strength, 1, "edge")
        beyond = np.minimum(padded[:-2], padded[2:])
        used.append(np.divide(moment, strength, np.zeros_like(moment), where=strength > 0))
        is_cut_off = (beyond > 0) & (beyond < strength)
        at_cut_off.append(np.divide(moment, beyond, np.zeros_like(moment), where=is_cut_off))
    if (worse := np.max(at_cut_off, axis=0) > 1.02 * np.max(used)).any():
        yield (
            f"Where bars stop {stretches(layout.grid, worse)}, those that go on are "
            f"{np.max(at_cut_off) / np.max(used) - 1:.0%} more highly stressed than at any section "
            "that is checked, so pf is too low. End the layer just short of that section."
        )


def _of_faces(spec: MemberStudy, layout: Layout, effects: Effects) -> Iterator[str]:
    grid = layout.grid
    for face, moment, name in (
        ("bottom", effects.moment[0], "sagging"),
        ("top", -effects.moment[1], "hogging"),
    ):
        if _is_over_reinforced(spec, layout, face).any():
            yield (
                f"The mean section is over-reinforced{f' in {name}' * layout.is_layered}: the "
                "concrete crushes before the steel yields. The resistance formulas assume "
                "yielding, so the results are not reliable."
            )
        bare = (moment > 0).any(axis=(0, 1)) & (layout.area(face) == 0)
        if spec.resistance.bending and bare.any():
            yield (
                f"There is no {face} steel {stretches(grid, bare)}, so no resistance to {name}. "
                "The member fails there if a load overcomes the permanent moment."
            )
    for name, table in spec.faces or ():
        if table and name not in layout.faces:
            yield f"faces.{name} has no effect: no steel lies behind it."
    if grid.columns % 2 == 0 and grid.columns < 20 and spec.is_simple_span:
        missed = (grid.element_length / grid.span) ** 2
        yield f"No section stands at midspan, so the largest moment is {missed:.1%} too low."
    elif not spec.is_simple_span and spec.loads.effects is None:
        elements = round(min(spec.member.lengths) / grid.element_length)
        if elements < 16:
            yield (
                f"A span has only {elements} elements, so its largest moment may fall between two "
                f"sections and be about {2 / elements**2:.0%} too low. Use shorter elements."
            )


def _is_over_reinforced(spec: MemberStudy, layout: Layout, face: str) -> Array:
    """By column. A flange counts with all its width, as far as its thickness can take the force."""
    member, layers, strips = spec.member, layout.on(face), layout.grid.strips
    if not layers:
        return np.zeros(1, bool)
    strengths = [layout.mean(layer, "yield_strength") for layer in layers]
    force = sum(layer.area * one for layer, one in zip(layers, strengths, strict=True))
    concrete = layout.inputs["member.concrete_strength"].variable.mean / strips
    if face == "bottom" and member.flange:
        overhang = (member.flange.width.mean - member.width.mean) * member.flange.thickness.mean
        force = np.maximum(force - 0.75 * concrete * overhang, 0.0)
    depth = layout.effective_depth(face)
    return is_over_reinforced(force, depth, concrete * member.width.mean, max(strengths))
