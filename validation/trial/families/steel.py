"""Members whose rate decays, whose bars get brittle, or whose attack is localised."""

import numpy as np

from validation.trial.answers.steel.ageing import AgeingMember
from validation.trial.answers.steel.localised import LocalisedMember, LocalisedSampler
from validation.trial.drafts import Draft, Family, entry, short, times
from validation.trial.families import exposure
from validation.trial.families.builder import Builder
from validation.trial.families.corroding import small_member


def _decaying(rng: np.random.Generator) -> Draft:
    build = small_member(rng, most_separate=2)
    onset = build.years * build.between(0.2, 1)
    speed = exposure.initiation(build, build.pick(exposure.INITIATION), onset)
    knobs = exposure.corrosion(build, "uniform")
    build.set("corrosion.uniform.decay", build.between(0.1, 0.6))
    exposure.onset_field(build, speed)
    if build.chance(0.5):
        build.vary(knobs[0], "lognormal", build.between(0.1, 0.5))
    if build.mechanism != "shear" and build.chance(0.6):
        build.set("resistance.bending.corrosion_error", build.between(0.3, 1.3))
        build.note("corrosion error")
        if build.axes < 3:
            build.vary("resistance.bending.corrosion_error", "gamma", build.between(0.5, 1.8))
    build.background(most_axes=4)
    exposure.attack_matters(build, knobs, build.between(5, 3000))
    return build.finish()


def _brittle(rng: np.random.Generator) -> Draft:
    bars, elements, years = (int(rng.integers(*ends)) for ends in ((2, 4), (2, 11), (6, 16)))
    build = Builder(
        rng,
        strips=1,
        bars=bars,
        together=False,
        elements=elements,
        years=years,
        mechanism="bending",
    )
    exposure.initiation(build, build.pick(exposure.CHLORIDE), years * build.between(0.1, 0.5))
    knobs = exposure.corrosion(build, build.pick(["pitting_factor", "deepest_pit"]))
    build.set("corrosion.brittle_from", build.between(0.05, 0.25))
    build.note("brittle")
    build.background(most_axes=4)
    exposure.attack_matters(build, knobs, build.between(10, 3000))
    return build.finish()


def _localised(rng: np.random.Generator) -> Draft:
    bars, elements = int(rng.integers(1, 3)), int(rng.integers(6, 11))
    build = Builder(
        rng,
        strips=1,
        bars=bars,
        together=False,
        elements=elements,
        years=2,
        mechanism="bending",
        element=100,
    )
    diameter = build.pick([16, 20])
    build.set("member.height", "250 mm")
    build.set("member.bar_diameter", f"{diameter} mm")
    speed = exposure.initiation(build, "duracrete", build.years)
    factor = (exposure.median_onset(build) / 1.5) ** (1 - build.document["initiation"]["ageing"])
    build.set(speed, times(entry(build.document, speed), factor))
    rate = short(diameter * build.between(0.02, 0.08) / (2 - exposure.median_onset(build)))
    table = {"localising": build.between(0.05, 0.4), "area_per_pit": "4 cm^2"}
    build.set("corrosion", {"model": "localised", "localised": table})
    build.set("corrosion.uniform.rate", f"{rate} mm/year")
    build.axes += bars
    build.note(f"localising {table['localising']}")
    # The answers do not seek out a rare meeting of pits, so other scatter must be broad.
    build.actions(build.pick(["none renewing", "one renewing"]))
    build.model_error(small=False)
    return build.finish()


FAMILIES = (
    Family("decay", _decaying, member=AgeingMember, answers="steel"),
    Family("brittle", _brittle, member=AgeingMember, answers="steel"),
    Family("localised", _localised, LocalisedSampler, LocalisedMember, (2.0, 4.0), "steel"),
)
