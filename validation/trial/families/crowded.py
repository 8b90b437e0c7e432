"""Members with many variables and fields at once, at a β low enough for plain sampling."""

import numpy as np

from validation.trial.answers.plain import PlainSampler
from validation.trial.drafts import Draft, Family
from validation.trial.families import exposure, observed
from validation.trial.families.builder import BROAD_SETS, Builder


def _chloride_reading(build: Builder) -> None:
    station = int(build.rng.integers(build.elements + 1))
    build.draft.tables["chloride.csv"] = {
        "x [mm]": [station * build.element] * 2,
        "y [mm]": [build.pitch / 2] * 2,
        "age [year]": [5, 5],
        "depth [mm]": [15, 30],
        "chloride [% of binder]": [build.between(1.3, 2.2), build.between(0.5, 1.1)],
    }
    observed.observe(build, {"kind": "chloride", "table": "chloride.csv", "error": 0.5})
    build.note("chloride readings")


def _crowded(rng: np.random.Generator) -> Draft:
    bars = int(rng.integers(2, 7))
    build = Builder(
        rng,
        strips=1 if bars > 2 else int(rng.integers(1, 3)),
        bars=bars,
        together=False,
        elements=int(rng.integers(2, 6)),
        years=int(rng.integers(5, 11)),
        mechanism=str(rng.choice(["bending", "bending", "shear", "both"])),
    )
    model = build.pick(["uniform", "uniform", "pitting_factor", "deepest_pit"])
    front = build.pick(exposure.INITIATION if model == "uniform" else exposure.CHLORIDE)
    speed = exposure.initiation(build, front, build.years * build.between(0.3, 0.8))
    knobs = exposure.corrosion(build, model)
    shared = build.field()
    build.vary("member.cover", "lognormal", build.between(0.15, 0.3), shared)
    build.vary(speed, "lognormal", build.between(0.15, 0.4), shared)
    if build.chance(0.5):
        build.correlate("member.cover", speed, -0.3)
    if front != "fib_carbonation":
        build.vary("initiation.surface_chloride", "normal", 0.25, build.field())
        build.vary("initiation.critical_chloride", "normal", 0.15)
        build.vary("initiation.ageing", "normal", 0.08)
    build.vary("initiation.model_error", "lognormal", 0.1)
    if model == "deepest_pit":
        build.vary("corrosion.pits.growth_exponent", "normal", 0.05)
    else:
        build.vary(knobs[0], "lognormal", 0.35, build.field() if build.chance(0.4) else None)
    build.vary("member.yield_strength", "lognormal", 0.05)
    build.vary("member.concrete_strength", "lognormal", 0.15)
    build.vary("member.height", "normal", 0.02)
    for mechanism in build.document["resistance"]:
        build.vary(f"resistance.{mechanism}.model_error", "lognormal", build.between(0.06, 0.1))
    build.actions(build.pick(BROAD_SETS))
    build.vary("loads.model_error", "lognormal", build.between(0.12, 0.2))
    build.slight_scatter()
    seen = build.pick(["nothing", "nothing", "cover", "chloride", "inspection"])
    if seen == "cover":
        observed.cover_readings(build, 2, 6.0)
    elif seen == "chloride" and front != "fib_carbonation":
        _chloride_reading(build)
    elif seen == "inspection":
        observed.inspection(build, 2)
    return build.finish()


CROWDED = Family("crowded", _crowded, PlainSampler, betas=(2.0, 3.2))
