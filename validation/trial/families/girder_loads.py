"""Random actions with patterns, for a girder whose spans are chosen."""

import numpy as np

from validation.trial.answers.girders.beam import ASIDE
from validation.trial.answers.girders.effects import COLUMNS, Places, envelope
from validation.trial.answers.girders.layout import Layout
from validation.trial.answers.girders.sampler import LEAD
from validation.trial.answers.quantities import Document
from validation.trial.drafts import short
from validation.trial.families.builder import Choices


def _loads(build: Choices, layout: Layout, kind: str) -> Document:
    pattern: Document = {}
    if "line" in kind:
        pattern["line"] = f"{build.between(8, 25)} kN/m"
    if "axles" in kind:
        count = build.pick([1, 2, 2, 3])
        pattern["axles"] = [f"{build.between(30, 120)} kN" for _ in range(count)]
        if count > 1:
            pattern["spacing"] = [f"{build.between(1, 4)} m" for _ in range(count - 1)]
    if "points" in kind:
        free = np.setdiff1d(layout.x, layout.beam.supports)
        places = build.rng.choice(free, build.pick([1, 2, 3]), replace=False)
        pattern["points"] = [
            {"x": f"{x} mm", "load": f"{build.between(50, 120)} kN"} for x in places
        ]
    return pattern


def _table(build: Choices, layout: Layout, name: str, moves: bool) -> Document:
    """As from another program, with rows that miss the sections, and two at each pier."""
    supports, beam = layout.beam.supports, layout.beam
    spans = zip(supports[:-1] + ASIDE / 2, supports[1:] - ASIDE / 2, strict=True)
    x = np.concatenate([np.linspace(start, end, 8) for start, end in spans])
    loads = _loads(build, layout, "line and axles") if moves else None
    strips = np.unique(layout.y) if layout.strips > 1 and build.chance(0.7) else np.zeros(1)
    shares = build.rng.uniform(0.75, 1.1, len(strips)) * (1 if moves else 20)
    table = {"x [mm]": np.tile(x.round(), len(strips)).tolist()}
    if len(strips) > 1:
        table["y [mm]"] = np.repeat(strips, len(x)).tolist()
        build.note("table by y")
    for kind, (header, unit) in COLUMNS.items():
        bounds = envelope(beam, loads, {}, Places(kind, x, x, x)) / unit
        for prefix, values in zip(["", "least "][: 1 + moves], bounds, strict=False):
            table[prefix + header] = np.outer(shares, values).ravel().round(2).tolist()
    build.draft.tables[f"{name}.csv"] = table
    return {"effects": f"{name}.csv"}


def _action(build: Choices, layout: Layout, name: str, kind: str, law: Document) -> None:
    if kind == "even":
        law |= {"mean": short(20 * law["mean"]), "unit": "kN/m"}
    elif "table" in kind:
        law["pattern"] = _table(build, layout, name, moves=kind == "envelope table")
    else:
        law["pattern"] = _loads(build, layout, kind)
    if build.chance(0.5):
        law["model_error"] = build.law(build.pick([0.9, 1, 1.1]), build.between(0.04, 0.12))
    build.set(f"loads.actions.{name}", law)
    build.note(f"{name} {kind}")


def actions(build: Choices, layout: Layout) -> None:
    """The lead is the most variable by far, so that there is no doubt which it is."""
    moving = ["line", "axles", "line and axles", "envelope table"]
    standing = ["even", "points", "signed table"]
    law = {"dist": "normal", "mean": build.between(0.2, 0.8), "cov": 0.1}
    _action(build, layout, "dead", build.pick(standing), law)
    law = {"dist": build.pick(["gumbel", "gumbel", "lognormal"]), "mean": 1.0}
    law |= {"cov": build.between(0.12, 0.25), "renewal": "1 year"}
    _action(build, layout, LEAD, build.pick([*moving, *moving, *standing, "line and points"]), law)
    if build.chance(0.5):
        law = {"dist": build.pick(["gumbel", "gamma"]), "mean": build.between(0.15, 0.3)}
        law |= {"cov": 0.1, "renewal": build.pick(["1 year", "3 year"])}
        _action(build, layout, "second", build.pick(moving + standing), law)
