"""The member as it was understood, in plain numbers, for `check` and the report to draw."""

import json
from typing import Any

import numpy as np

from pitfield.arrays import Array
from pitfield.case.effects import Effects, arranged
from pitfield.case.layers import STIRRUPS, Layer
from pitfield.case.layout import Layout
from pitfield.case.member import MemberStudy

_MOST_POINTS = 400  # of a curve along the member


def drawing_of(spec: MemberStudy) -> str:
    """JSON. Sizes are mean ones of one strip in mm, x is in m, and effects in kNm and kN."""
    (layout, effects), member = arranged(spec), spec.member
    grid, flange = layout.grid, member.flange
    drawing = {
        "height": member.height.mean,
        "width": member.width.mean / grid.strips,
        "flange": flange and [flange.width.mean / grid.strips, flange.thickness.mean],
        "strips": grid.strips,
        "length": grid.span / 1e3,
        "supports": [] if spec.loads.effects else (effects.beam.supports / 1e3).tolist(),
        "layers": [_layer(layout, layer) for layer in layout.layers],
    }
    if spec.may_fail:
        drawing["moment"] = _curves(grid.x, effects.moment, effects, 1e6)
    if spec.resistance.shear:
        column, span = effects.stations
        order = np.lexsort((span, column))
        shear = effects.shear(effects.stations)[..., order]
        drawing["shear"] = _curves(grid.x[column[order]], shear, effects, 1e3)
    return json.dumps(drawing)


def _layer(layout: Layout, layer: Layer) -> dict[str, Any]:
    """With the stretches over which it is the same: from, to, and for stirrups their spacing."""
    grid, is_stirrups = layer.grid, layer.name == STIRRUPS
    runs = np.split(np.arange(grid.columns), np.flatnonzero(np.diff(layer.bars)) + 1)
    return {
        "name": layer.name,
        "face": layer.face.name,
        "bars": grid.bars_per_strip,
        "diameter": layout.mean(layer, "bar_diameter"),
        "cover": layout.mean(layer, "cover") + layer.behind,
        "stretches": [
            [*grid.x[run[[0, -1]]] / 1e3, is_stirrups * grid.bars_per_row / layer.bars[run[0]]]
            for run in runs
            if layer.bars[run[0]]
        ],
    }


def _curves(x: Array, envelope: Array, effects: Effects, unit: float) -> dict[str, list[float]]:
    """Under the mean loads of the first year: the highest and lowest over the strips."""
    total = np.tensordot(envelope, effects.mean_loads(), (1, 0))
    permanent = np.tensordot(effects.mean_loads(permanent=True), envelope.mean(axis=0), 1)
    starts = np.arange(0, len(x), -(-len(x) // _MOST_POINTS))
    curves = {
        "x": x[starts] / 1e3,
        "highest": np.maximum.reduceat(total[0].max(axis=0), starts) / unit,
        "lowest": np.minimum.reduceat(total[1].min(axis=0), starts) / unit,
        "permanent": permanent.mean(axis=0)[starts] / unit,
    }
    return {name: [float(f"{one:.5g}") for one in curve] for name, curve in curves.items()}
