"""Members that lose steel: evenly, in pits, and in rivalry with another way of failing."""

import numpy as np

from validation.trial.drafts import Draft, Family, Rival, entry, times
from validation.trial.families import exposure
from validation.trial.families.builder import Builder


def small_member(rng: np.random.Generator, most_separate: int, most_strips: int = 12) -> Builder:
    """One whose cells times years stay near 1,500 or below."""
    separate = int(rng.integers(1, most_separate + 1))
    together = separate == 1 and rng.random() < 0.7
    strips = round(most_strips ** rng.random() ** 1.5)
    elements = int(rng.integers(2, np.clip(100 // (strips * separate), 4, 17)))
    cells = strips * separate * (elements + 1)
    return Builder(
        rng,
        strips=strips,
        bars=int(rng.integers(2, 7)) if together else separate,
        together=together,
        elements=elements,
        years=int(rng.integers(6, np.clip(1500 // cells, 8, 31))),
        mechanism=str(rng.choice(["bending", "bending", "bending", "shear", "both"])),
    )


def _wide_deck(rng: np.random.Generator) -> Builder:
    strips, bars = int(rng.integers(100, 800)), int(rng.integers(1, 7))
    return Builder(
        rng, strips=strips, bars=bars, together=True, elements=2, years=3, mechanism="bending"
    )


def _uniform(rng: np.random.Generator) -> Draft:
    wide = rng.random() < 0.15
    build = _wide_deck(rng) if wide else small_member(rng, most_separate=2, most_strips=50)
    onset = build.years * build.between(0.3, 2)
    speed = exposure.initiation(build, build.pick(exposure.INITIATION), onset)
    knobs = exposure.corrosion(build, "uniform")
    path = exposure.onset_field(build, speed)
    if build.own_bars == 1 and path == "member.cover" and not wide and build.chance(0.5):
        build.mean_table(path, 0.25)
    elif build.own_bars == 1 and path == "member.cover" and build.chance(0.5):
        build.vary(speed, "lognormal", 0.3, entry(build.document, path)["field"])
        build.correlate(path, speed, build.pick([-0.5, 0.4]))
    if build.chance(0.7):
        local = build.axes == 1 and build.chance(0.5)
        build.vary(knobs[0], "lognormal", build.between(0.1, 0.5), build.field() if local else None)
    build.background(most_axes=3 if build.draft.tables else 4)
    exposure.attack_matters(build, knobs, build.between(5, 3000))
    return build.finish()


def _pits(rng: np.random.Generator) -> Draft:
    build = small_member(rng, most_separate=3, most_strips=40)
    onset = build.years * build.between(0.1, 0.7)
    speed = exposure.initiation(build, build.pick(exposure.CHLORIDE), onset)
    model = build.pick(["pitting_factor", "deepest_pit"])
    knobs = exposure.corrosion(build, model)
    if build.own_bars == 1 and build.chance(0.6):
        exposure.onset_field(build, speed)
    elif build.axes < 3 and build.chance(0.5):
        build.vary(speed, "lognormal", 0.3)
    if build.axes < 3 and model == "pitting_factor" and build.chance(0.5):
        build.vary(knobs[0], "lognormal", build.between(0.1, 0.4))
    build.background(most_axes=4)
    exposure.attack_matters(build, knobs, build.between(3, 3000))
    return build.finish()


def _rivals(rng: np.random.Generator) -> Draft:
    """One way of failing is common to all sections. The other is local, rare and abrupt."""
    kind = str(rng.choice(["early onset", "one bar of several", "one deep pit", "fast corrosion"]))
    build = small_member(rng, most_separate=3 if kind == "one bar of several" else 1)
    while kind == "one bar of several" and build.own_bars == 1:
        build = small_member(rng, most_separate=3)
    build.note(kind)
    gain = build.between(1.5, 10)
    if kind in ("early onset", "one bar of several"):
        speed = exposure.initiation(build, build.pick(exposure.INITIATION), 8 * build.years)
        (rate,) = exposure.corrosion(build, "uniform")
        build.set(rate, times(entry(build.document, rate), build.between(4, 12)))
        build.vary("member.cover", "lognormal", build.between(0.2, 0.35), build.field())
        build.draft.rival = Rival(
            {speed: times(entry(build.document, speed), 1e-4)}, (speed,), gain
        )
    else:
        exposure.initiation(build, build.pick(exposure.CHLORIDE), build.years / 5)
        knobs = exposure.corrosion(build, "deepest_pit" if kind == "one deep pit" else "uniform")
        if kind == "one deep pit":
            build.set("corrosion.pits.shape", build.between(0.15, 0.35))
        else:
            build.vary(knobs[0], "lognormal", build.between(0.6, 1.2), build.field())
        build.draft.rival = Rival(exposure.without_attack(build, knobs), knobs, gain, reach=40.0)
    build.actions(build.pick(["fixed load", "one renewing", "none renewing"]), small=True)
    if build.mechanism != "shear" and build.chance(0.6):
        build.vary("member.yield_strength", "normal", build.between(0.07, 0.13))
        build.note("normal strength")
    else:
        build.model_error(small=False)
    return build.finish()


UNIFORM = Family("uniform", _uniform)
PITS = Family("pits", _pits)
RIVALS = Family("rivals", _rivals)
