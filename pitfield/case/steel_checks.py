"""What can be wrong with where a member's steel lies."""

from collections.abc import Iterator

import numpy as np

from pitfield import limits
from pitfield.arrays import Array
from pitfield.case.effects import Effects
from pitfield.case.grid import Grid
from pitfield.case.layers import STIRRUPS
from pitfield.case.layout import Layout
from pitfield.case.member import MemberStudy
from pitfield.case.schema import Problem

_SLACK = 0.5  # mm that a range may pass the member, for rounding


def of_tables(spec: MemberStudy) -> Iterator[Problem]:
    """Those that keep it from being laid out at all."""
    member, layers = spec.member, spec.layers or {}
    counts = {f"layers.{name}.bars": layer.bars for name, layer in layers.items()}
    first = next(iter(counts.values()), member.bars or 1)
    if first % (member.bars_per_strip or first):
        whose = f" of layers.{next(iter(layers))}" if layers else ""
        yield "member.bars_per_strip", f"must divide the {first} bars{whose} into whole strips."
        return
    counts |= {"stirrups.legs": spec.stirrups.legs} if spec.stirrups else {}
    for path, count in counts.items():
        if count % spec.strips:
            yield path, f"must be a multiple of the {spec.strips} strips: it counts them all."
    if (cells := (sum(counts.values()) or first) * spec.grid.columns) > limits.CELLS:
        text = (
            f"has {cells:,} cells (bars × sections), over the limit of {limits.CELLS:,}. "
            "Use longer elements, or model fewer bars."
        )
        yield "member", text
    if len(layers) > limits.LAYERS:
        yield "layers", f"are over the limit of {limits.LAYERS}. Combine some."
    if member.cover and member.bar_diameter:
        if member.cover.mean + member.bar_diameter.mean >= member.height.mean:
            yield "member.height", "must be more than the cover and the bar's diameter together."
    else:
        yield from _layer_problems(spec)


def _layer_problems(spec: MemberStudy) -> Iterator[Problem]:
    member, length = spec.member, sum(spec.member.lengths)
    ranges = {
        f"stirrups.zones.{k}.x": one.x for k, one in enumerate(getattr(spec.stirrups, "zones", ()))
    }
    for name, layer in (spec.layers or {}).items():
        path, ranges[f"layers.{name}.x"] = f"layers.{name}", layer.x or ()
        width = (member.top_width if layer.face == "top" else member.width).mean
        if name == STIRRUPS or not name.replace("-", "_").isidentifier():
            yield path, "needs another name: one word, and not stirrups."
        if (face := getattr(spec.faces, layer.face, None)) is None:
            yield f"faces.{layer.face}", f"is missing, and {path} lies on it. Give its cover."
        elif (
            inside := face.cover.mean + layer.behind + layer.bar_diameter.mean
        ) >= member.height.mean:
            text = (
                f"lies outside the section: cover, behind and bar_diameter add up to {inside:g} "
                f"mm, and the height is {member.height.mean:g} mm."
            )
            yield path, text
        elif layer.bars * layer.bar_diameter.mean >= width:
            text = (
                f"lies outside the section: {layer.bars} bars of {layer.bar_diameter.mean:g} mm do "
                f"not fit side by side in {width:g} mm. Put some in a layer behind."
            )
            yield path, text
    if spec.stirrups and not (spec.faces and spec.faces.side):
        yield "faces.side", "is missing, and the stirrups lie at its cover."
    elif spec.stirrups and spec.faces and spec.faces.side:
        across = (
            2 * spec.faces.side.cover.mean + spec.stirrups.legs * spec.stirrups.bar_diameter.mean
        )
        if across >= member.width.mean:
            text = f"lie outside the section: their legs and cover need {across:g} mm of its width."
            yield "stirrups", text
    for path, (start, end) in ((path, one) for path, some in ranges.items() for one in some):
        written = f"{start / 1e3:g} to {end / 1e3:g} m"
        if start < -_SLACK or end > length + _SLACK:
            yield path, f"lies off the member: {written} is not within 0 to {length / 1e3:g} m."
        elif np.floor(end / member.element_length + 1e-6) < start / member.element_length - 1e-6:
            yield path, f"holds no section from {written}. Use shorter elements."


def of_layout(spec: MemberStudy, layout: Layout, effects: Effects) -> Iterator[Problem]:
    grid, moment = layout.grid, effects.permanent_moment
    place = "layers" if layout.is_layered else "member"
    advice = "Extend a layer's x, or add one." if layout.is_layered else "Use [faces] and [layers]."
    for face, is_in_tension in (("bottom", ~effects.hogs), ("top", effects.hogs)):
        bare = is_in_tension & (layout.area(face) == 0)
        if (bent := (bare & (np.abs(moment) > 1e-9 * np.abs(moment).max())).any(axis=0)).any():
            bends = "sags" if face == "bottom" else "hogs"
            where = f"{stretches(grid, bent)}, where the permanent load {bends}"
            yield place, f"gives no {face} steel {where}. {advice}"
        elif spec.resistance.shear and bare.any():
            where = f"{stretches(grid, bare.any(axis=0))}, where shear needs its depth"
            yield place, f"gives no {face} steel {where}. {advice}"
    for index, (first, second, _) in enumerate(spec.pairs):
        if layout.is_layered and not _may_be_correlated(layout, first, second):
            text = "joins fields that lie on different bars. Join those of one face."
            yield f"correlations.{index}.between", text
        elif layout.is_layered and (unused := _unused_pair(layout, first, second)):
            text = f"has no effect, since {unused}. Name the face's own key."
            yield f"correlations.{index}.between", text


def _may_be_correlated(layout: Layout, first: str, second: str) -> bool:
    if not all(
        path in layout.inputs and layout.inputs[path].variable.field for path in (first, second)
    ):
        return True
    drawn = layout.drawn()
    shared = [path for path in (first, second) if path not in drawn]  # each face has its own
    if shared:
        return all(path in shared or path.startswith("faces.") for path in (first, second))
    return drawn[first].sheet.grid == drawn[second].sheet.grid


def _unused_pair(layout: Layout, first: str, second: str) -> str:
    """Why a correlation of one face's key with a shared one does nothing, if so."""
    for own, shared in ((first, second), (second, first)):
        replacement = ".".join([*own.split(".")[:2], shared])
        if own.startswith("faces.") and replacement in layout.inputs:
            return f"{replacement} replaces {shared}"
    return ""


def stretches(grid: Grid, columns: Array) -> str:
    """Some columns in words, such as "from x = 0.4 to 1.2 m and at x = 16 m"."""
    chosen = np.flatnonzero(columns)
    runs = [grid.x[run] / 1e3 for run in np.split(chosen, np.flatnonzero(np.diff(chosen) > 1) + 1)]
    words = [
        f"from x = {x[0]:g} to {x[-1]:g} m" if len(x) > 1 else f"at x = {x[0]:g} m" for x in runs
    ]
    return " and ".join(words[:4]) + " and elsewhere" * (len(words) > 4)
