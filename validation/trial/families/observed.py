"""Members with cover readings, inspections and a record of survival."""

import numpy as np

from validation.trial.answers.member import Member
from validation.trial.answers.quantities import Document
from validation.trial.drafts import Draft, Family, short
from validation.trial.families import exposure
from validation.trial.families.builder import Builder
from validation.trial.families.corroding import small_member


def observe(build: Builder, seen: Document) -> None:
    build.document.setdefault("observations", []).append(seen)


def cover_readings(build: Builder, count: int, error: float) -> None:
    """Of one member drawn from the case. They lie well inside their cells."""
    member, rng = Member(build.document, build.draft.tables), build.rng
    cells = member.cells
    true = member.sample(member.draw(rng, 1)).get("member.", "cover")[..., 0]
    read = rng.choice(cells.x.size, min(count, cells.x.size), replace=False)
    covers = np.broadcast_to(true, cells.x.shape).ravel()[read] + rng.normal(0, error, len(read))
    x = cells.x.ravel()[read] + cells.element * rng.uniform(-0.3, 0.3, len(read))
    build.draft.tables["covers.csv"] = {
        "x [mm]": np.clip(x, 0, build.span).round().tolist(),
        "y [mm]": cells.y.ravel()[read].round().tolist(),
        "cover [mm]": np.maximum(covers, 8).round(1).tolist(),
    }
    observe(build, {"kind": "cover", "table": "covers.csv", "error": f"{error} mm"})
    build.note(f"{len(read)} readings ± {error} mm")


def inspection(build: Builder, year: int) -> None:
    found, perfect = build.chance(0.5), build.chance(0.4)
    seen: Document = {"kind": "inspection", "year": year, "found": found}
    seen["detection"] = 1.0 if perfect else build.between(0.6, 0.95)
    seen["false_alarm"] = 0.0 if perfect else build.between(0.01, 0.2)
    part = build.chance(0.5)
    if part:
        # The ends lie inside the outermost cells and beyond their centres, so that it is all one
        # whether an area takes the cells that it touches or those whose centres it holds.
        first, last = sorted(build.rng.integers(0, build.elements + 1, 2))
        ends = (
            max(first - 0.25, 0) * build.element,
            min(last + 0.25, build.elements) * build.element,
        )
        seen["x"] = [f"{end} mm" for end in ends]
        if build.strips > 1 and build.chance(0.5):
            rows = build.rng.integers(1, build.strips * build.own_bars)
            seen["y"] = ["0 mm", f"{(rows - 0.25) * build.pitch} mm"]
    observe(build, seen)
    build.note(f"{'perfect ' * perfect}{'found' if found else 'not found'}{' in part' * part}")


def survival(build: Builder) -> None:
    year = int(build.rng.integers(1, build.years // 2 + 1))
    observe(build, {"kind": "survival", "year": year})
    build.note(f"survived {year}")


def _readings(rng: np.random.Generator) -> Draft:
    build = small_member(rng, most_separate=1 if rng.random() < 0.7 else 2, most_strips=8)
    onset = build.years * build.between(0.4, 1.5)
    speed = exposure.initiation(build, build.pick(exposure.INITIATION), onset)
    knobs = exposure.corrosion(build, "uniform")
    field = build.field() if build.chance(0.75) else None
    if field is None:
        build.note("one cover")
    build.vary("member.cover", "normal", build.between(0.12, 0.25), field)
    if build.axes == 1 and build.chance(0.6):
        build.vary(build.pick([speed, knobs[0]]), "lognormal", build.between(0.1, 0.3))
    build.background(most_axes=3)
    cover_readings(build, build.pick([1, 1, 3, 10, 40]), short(build.between(0.5, 6), 2))
    if build.chance(0.2):
        inspection(build, int(rng.integers(2, build.years)))
    exposure.attack_matters(build, knobs, build.between(10, 3000))
    return build.finish()


def _inspections(rng: np.random.Generator) -> Draft:
    build = small_member(rng, most_separate=2, most_strips=4)
    year = int(rng.integers(2, build.years * 2 // 3 + 1))
    pitted = build.own_bars == 1 and build.chance(0.3)
    model = build.pick(exposure.CHLORIDE if pitted else exposure.INITIATION)
    speed = exposure.initiation(build, model, year * build.between(1, 3))
    knobs = exposure.corrosion(build, "pitting_factor" if pitted else "uniform")
    exposure.onset_field(build, speed)
    if build.axes < 3 and build.chance(0.5):
        build.vary(knobs[0], "lognormal", build.between(0.1, 0.4))
    build.background(most_axes=4)
    count = build.pick([0, 1, 1, 1, 1, 2])
    for number in range(count):
        inspection(build, year + 2 * number)
    if count == 0 or build.chance(0.3):
        survival(build)
    exposure.attack_matters(build, knobs, build.between(5, 1000))
    return build.finish()


READINGS = Family("readings", _readings)
INSPECTIONS = Family("inspections", _inspections)
