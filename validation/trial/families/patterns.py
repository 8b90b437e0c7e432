"""Members whose bars carry whole patterns of pits, few and large enough to overlap."""

import numpy as np

from validation.trial.answers.patterns import PatternMember, PatternSampler
from validation.trial.drafts import Draft, Family, Rival, entry, short, times
from validation.trial.families import exposure
from validation.trial.families.builder import Builder


def _patterns(rng: np.random.Generator) -> Draft:
    together = bool(rng.random() < 0.4)
    build = Builder(
        rng,
        strips=int(rng.choice([1, 1, 2])),
        bars=int(rng.integers(2, 7) if together else rng.integers(1, 3)),
        together=together,
        elements=int(rng.integers(6, 11)),
        years=int(rng.integers(1, 5)),
        mechanism="bending",
        element=100,
    )
    build.set("member.height", "250 mm")
    build.set("member.bar_diameter", build.pick(["12 mm", "16 mm"]))
    speed = exposure.initiation(build, "duracrete", build.years)
    onset = build.years - build.between(0.3, 0.8)
    factor = (exposure.median_onset(build) / onset) ** (1 - build.document["initiation"]["ageing"])
    build.set(speed, times(entry(build.document, speed), factor))
    age = build.years - exposure.median_onset(build)

    model = build.pick(["pit_pattern", "pit_pattern", "smeared"])
    location, scale = 1.5, build.between(0.2, 0.35)
    shape, count = build.pick([-0.5, -0.15, 0.15, 0.25]), build.between(2, 5)
    threshold = location + scale * (count**-shape - 1) / shape
    law = {"location": f"{location} mm", "scale": f"{scale} mm", "shape": shape}
    law |= {"threshold": f"{short(threshold)} mm", "specimen_area": "45 cm^2"}
    law |= {"at_age": f"{short(age, 2)} year", "growth_exponent": 0.5}
    build.set("corrosion", {"model": model, "pits": law})
    build.note(f"{model} of shape {shape}")
    build.axes += build.own_bars

    # With a bounded tail and little other scatter, a member fails by a rare meeting of several
    # pits. The answers do not seek those out, so they could not be trusted there.
    long_tail = shape > 0
    small = long_tail and build.chance(0.5)
    build.actions(build.pick(["none renewing", "one renewing"]), small)
    build.model_error(small)
    if small:
        build.note("small scatter")
    # The threshold grows with the pits, so that their count stays low.
    knobs = tuple(f"corrosion.pits.{key}" for key in ("location", "scale", "threshold"))
    gain = build.between(3, 300) if long_tail else build.between(1.5, 4)
    build.draft.rival = Rival(exposure.without_attack(build, knobs), knobs, gain, reach=4.0)
    return build.finish()


PATTERNS = Family("patterns", _patterns, PatternSampler, PatternMember)
