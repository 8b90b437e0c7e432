"""Steel that follows the load effects, so that cut-offs, piers and stirrups may all govern."""

import numpy as np

from validation.trial.answers.girders.layout import WEIGHT, Layout, mean
from validation.trial.answers.girders.sampler import LEAD
from validation.trial.answers.quantities import Array
from validation.trial.drafts import short, times
from validation.trial.families.builder import Choices

YIELD = 500


def _layout(build: Choices) -> Layout:
    return Layout(build.document, build.draft.tables)


def _demand(layout: Layout, section: Array, effects: dict[str, Array]) -> Array:
    """A high load's effect at each station."""
    sizes = {name: mean(a) * (1.6 if name == LEAD else 1) for name, a in layout.actions.items()}
    sizes[WEIGHT] = 25e-6 * layout.gross_area
    demand = np.zeros(layout.stations)
    np.maximum.at(demand, section % layout.stations, sum(sizes[n] * effects[n] for n in sizes))
    return demand


def _moments(layout: Layout, face: str) -> Array:
    effects = {name: m[0] if face == "bottom" else -m[1] for name, m in layout.moments.items()}
    return _demand(layout, np.arange(len(layout.x)), effects)


def _ranges(build: Choices, layout: Layout, wanted: Array) -> list[list[str]]:
    """Each ends on a section, or a little beyond it."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], wanted, [0]]))).reshape(-1, 2) - [0, 1]
    ranges = []
    for first, last in edges:
        beyond = layout.element * (0.3 if first == last else build.pick([0, 0.3, 0.7]))
        ends = first * layout.element - beyond, last * layout.element + beyond
        ranges.append([f"{np.clip(end, 0, layout.beam.length):.0f} mm" for end in ends])
    return ranges


def fit_loads(build: Choices, area: float) -> None:
    """Scales the actions to about what this steel carries in sagging."""
    layout = _layout(build)
    factor = area * YIELD * 0.8 * layout.height / _moments(layout, "bottom").max()
    build.set("loads.actions", {name: times(a, factor) for name, a in layout.actions.items()})


def layers(build: Choices, face: str, bars: int) -> None:
    """One layer from end to end, and mostly a second where the moment is high."""
    layout = _layout(build)
    needed = _moments(layout, face) / (YIELD * 0.8 * layout.height) * build.between(0.9, 1.1)
    share = build.between(0.5, 0.75) if build.chance(0.8) else 1.0
    parts = {face: (bars, share, build.pick([0, 10]))}
    if share < 1:
        parts[f"{face}_extra"] = (max(bars + build.pick([-1, 0, 1]), 1), 1 - share, 45)
    for name, (count, part, behind) in parts.items():
        diameter = max(np.sqrt(4 / np.pi * part * needed.max() / count), 8)
        layer = {"face": face, "bars": count * layout.strips, "behind": f"{behind} mm"}
        layer["bar_diameter"] = f"{short(diameter)} mm"
        if name != face:
            layer["x"] = _ranges(build, layout, needed > share * needed.max())
            build.note(f"{face} cut off")
            if build.chance(0.3):
                layer["yield_strength"] = build.law(build.pick([450, 560]), 0.07, "MPa")
        build.set(f"layers.{name}", layer)


def stirrups(build: Choices, shear_only: bool) -> None:
    layout = _layout(build)
    checks = layout.checks["shear"]
    demand = _demand(layout, checks.section, checks.effects)
    legs, diameter = build.pick([2, 2, 3]), build.pick([8, 10])
    carried = legs * np.pi / 4 * diameter**2 * YIELD * 0.75 * layout.height * 2.5
    closest = carried / demand.max() * build.between(0.3 if shear_only else 0.75, 1.1)
    table = {"legs": legs * layout.strips, "bar_diameter": f"{diameter} mm"}
    table["spacing"] = f"{closest:.0f} mm"
    if build.chance(0.6):
        zone = {"x": _ranges(build, layout, demand > 0.7 * demand.max())}
        table["zones"] = [zone | {"spacing": table["spacing"]}]
        table["spacing"] = f"{closest / 0.7:.0f} mm"
    if build.chance(0.4):
        table["yield_strength"] = build.law(450, 0.08, "MPa")
    build.set("stirrups", table)
    build.note("stirrups in zones" if "zones" in table else "stirrups")
