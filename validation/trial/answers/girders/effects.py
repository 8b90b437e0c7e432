"""What a unit of each action does at given places, in N and mm."""

from dataclasses import dataclass

import numpy as np

from validation.trial.answers.girders.beam import Beam
from validation.trial.answers.quantities import Array, Document, Tables, fixed

COLUMNS = {"moment": ("moment [kNm]", 1e6), "shear": ("shear [kN]", 1e3)}


def newtons(force: str) -> float:
    return 1000 * float(force.removesuffix(" kN"))


@dataclass(frozen=True)
class Places:
    """Where one kind of effect is wanted. Each array has an entry for each place."""

    kind: str
    x: Array  # for a table, which is never reduced near a support
    reduced_x: Array
    y: Array


def _highest(along: Array, values: Array, x: Array) -> Array:
    """Straight between the rows. A peak between two places counts at the nearer."""
    at_x = np.interp(x, along, values)
    for row in range(1, len(along) - 1):
        if values[row] > 0 and values[row] == values[row - 1 : row + 2].max():
            nearest = abs(x - along[row]).argmin()
            at_x[nearest] = max(at_x[nearest], values[row])
    return at_x


def _from_table(table: dict[str, list[float]], places: Places) -> Array:
    """A table by y must have rows at the middle of each strip. Shear must peak at supports."""
    name, unit = COLUMNS[places.kind]
    highest, lowest = np.array(table[name]), np.array(table.get(f"least {name}", table[name]))
    along, bounds = np.array(table["x [mm]"]), np.zeros((2, len(places.x)))
    for y in np.unique(places.y):
        rows = np.isclose(table.get("y [mm]", np.full(len(along), y)), y)
        own = places.y == y
        for bound, sign, values in zip(bounds, (1, -1), (highest, lowest), strict=True):
            if places.kind == "moment":
                bound[own] = sign * _highest(along[rows], sign * values[rows], places.x[own])
            else:
                bound[own] = np.interp(places.x[own], along[rows], values[rows])
    return unit * bounds


def _from_loads(beam: Beam, pattern: Document, kind: str, x: float) -> Array:
    bounds = np.zeros(2)
    if "line" in pattern:
        bounds += fixed(pattern["line"]) * beam.line(kind, x)
    if "axles" in pattern:
        gaps = [fixed(gap) for gap in pattern.get("spacing", [])]
        bounds += beam.axles(kind, x, [newtons(axle) for axle in pattern["axles"]], gaps)
    return bounds


def envelope(beam: Beam, pattern: Document | None, tables: Tables, places: Places) -> Array:
    """(highest and lowest, place). Without a pattern, a unit line load lies on all spans."""
    distinct, index = np.unique(places.reduced_x, return_inverse=True)
    if pattern is None:
        return np.tile(np.array([beam.line(places.kind, x).sum() for x in distinct])[index], (2, 1))
    bounds = np.array([_from_loads(beam, pattern, places.kind, x) for x in distinct])[index].T
    for point in pattern.get("points", []):  # not reduced near a support
        at = np.array([fixed(point["x"])])
        inside = places.x + 1e-3 * np.sign(places.reduced_x - places.x)  # on its own side of a pier
        each = [beam.influence(places.kind, x, at)[0] for x in inside]
        bounds = bounds + newtons(point["load"]) * np.array(each)
    if "effects" in pattern:
        bounds = bounds + _from_table(tables[pattern["effects"]], places)
    return bounds
