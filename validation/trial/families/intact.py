"""Members that do not corrode: wide decks with a strength field, and every set of actions."""

import numpy as np

from validation.trial.drafts import Draft, Family, Rival
from validation.trial.families.builder import ACTION_SETS, Builder


def _strength(build: Builder, as_field: bool) -> str:
    paths = {
        "bending": ["member.yield_strength", "member.yield_strength", "member.height"],
        "shear": ["member.concrete_strength", "member.concrete_strength", "member.height"],
        "both": ["member.yield_strength", "member.concrete_strength", "member.height"],
    }
    path = build.pick(paths[build.mechanism])
    dist, cov = build.pick(["normal", "lognormal", "lognormal"]), build.between(0.05, 0.12)
    if path == "member.height":
        cov = build.between(0.02, 0.05)
    build.vary(path, dist, cov, build.field() if as_field else None)
    return path


def balance_mechanisms(build: Builder) -> None:
    """Has the shear resistance scaled until it matters about as much as bending."""
    path = "resistance.shear.model_error"
    error = build.document["resistance"]["shear"]["model_error"]
    absent = {path: error | {"mean": 1000.0} if isinstance(error, dict) else 1000.0}
    build.draft.rival = Rival(absent, (path,), build.between(1.3, 5), harmful=False, reach=4.0)


def _strips(rng: np.random.Generator) -> Draft:
    low, high = [(1, 12), (12, 100), (100, 500), (500, 2000)][
        rng.choice(4, p=[0.3, 0.3, 0.15, 0.25])
    ]
    strips = min(round(np.exp(rng.uniform(np.log(low), np.log(high * 1.15)))), 2000)
    bars = int(rng.choice([1, 1, 2, 3, 4, 6]))
    build = Builder(
        rng,
        strips=strips,
        bars=bars,
        together=bars > (3 if strips <= 12 else 1),
        elements=int(rng.integers(2, np.clip(300 // strips, 3 if strips > 1000 else 5, 21))),
        years=int(rng.choice([1, 2, 3] if strips > 100 else [1, 5, 20])),
        mechanism=str(rng.choice(["bending", "bending", "shear", "both"])),
    )
    path = _strength(build, as_field=True)
    tabled = strips * build.elements <= 150 and build.axes == 1 and build.chance(0.9)
    if tabled and path != "member.height":
        build.mean_table(path, 0.08)
    build.background(most_axes=4)
    if build.mechanism == "both":
        balance_mechanisms(build)
    return build.finish()


def _actions(rng: np.random.Generator) -> Draft:
    build = Builder(
        rng,
        strips=int(rng.choice([1, 1, 3])),
        bars=int(rng.integers(1, 7)),
        together=True,
        elements=int(rng.integers(3, 11)),
        years=int(rng.integers(6, 31)),
        mechanism=str(rng.choice(["bending", "shear", "both"])),
    )
    several = [name for name, renewals in ACTION_SETS.items() if len(renewals) > 1]
    build.actions(build.pick([*several, "one slow"]))
    small = build.chance(0.5)
    build.model_error(small)
    if small:
        build.note("small scatter")
    elif build.chance(0.6):
        as_field = build.chance(0.8)
        path = _strength(build, as_field)
        if as_field and path != "member.height":
            build.mean_table(path, 0.08)
    if build.mechanism == "both":
        balance_mechanisms(build)
    return build.finish()


STRIPS = Family("strips", _strips)
ACTIONS = Family("actions", _actions)
