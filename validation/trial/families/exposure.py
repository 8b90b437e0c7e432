"""Initiation and corrosion for a random member."""

import numpy as np

from validation.trial.answers.member import Member
from validation.trial.drafts import Rival, entry, times
from validation.trial.families.builder import Builder

CHLORIDE = ("duracrete", "fib_chloride", "averaged_diffusion")
INITIATION = (*CHLORIDE, "fib_carbonation", "fib_carbonation")


def median_onset(build: Builder) -> float:
    member = Member(build.document, build.draft.tables)
    gaussians = {path: np.zeros((1, 1, 1)) for path in [*member.laws, *member.fields]}
    return float(np.median(member.sample(gaussians).onset))


def initiation(build: Builder, model: str, onset: float) -> str:
    """Without scatter, and starting near the year `onset`. Gives the path of the front's speed."""
    table = {"model": model, "reference_age": "28 day"}
    if model == "fib_carbonation":
        speed = "initiation.carbonation_rate"
        table |= {"carbonation_rate": "5 mm/year^0.5", "humidity": build.pick([0.65, 0.75])}
        table |= {"curing_time": build.pick(["3 day", "7 day"]), "co2": "0.045 %"}
        if build.chance(0.3):
            table |= {"rain_probability": 0.1, "time_of_wetness": 0.1}
    else:
        speed = "initiation.diffusion"
        table |= {"diffusion": "100 mm^2/year", "ageing": build.between(0.2, 0.45)}
        table |= {"surface_chloride": build.between(2, 4), "critical_chloride": 0.6}
        table |= {
            "duracrete": {"environment_factor": 0.92, "curing_factor": 0.8},
            "fib_chloride": {"temperature": "286 K", "convection_depth": "6 mm"},
            "averaged_diffusion": {"ageing_ends": "10 year", "initial_chloride": 0.1},
        }[model]
    build.set("initiation", table)
    build.set("corrosion", {"model": "uniform", "uniform": {"rate": "0.1 mm/year"}})
    for _ in range(6):
        factor = (median_onset(build) / onset) ** 0.45
        build.set(speed, times(entry(build.document, speed), factor))
    build.note(model)
    return speed


def corrosion(build: Builder, model: str) -> tuple[str, ...]:
    """Takes a fair share of a bar within the life. Gives the paths that scale the attack."""
    build.note(model)
    build.set("corrosion", {"model": model})
    if build.mechanism != "bending" and build.chance(0.5):
        build.set("resistance.shear.bond_factor", build.pick([0.75, 0.9]))
    if model != "uniform":
        build.axes += build.own_bars
    if model == "deepest_pit":
        law = {"location": "2 mm", "scale": f"{build.between(0.2, 0.6)} mm"}
        law |= {"shape": build.pick([-0.5, -0.2, -0.05, 0.1, 0.2]), "specimen_area": "100 cm^2"}
        law |= {"at_age": f"{build.years} year", "growth_exponent": build.between(0.4, 0.9)}
        law |= {"threshold": build.pick(["0.5 mm", "1 mm"]), "mouth_ratio": build.pick([1, 1.5])}
        build.set("corrosion.pits", law)
        return "corrosion.pits.location", "corrosion.pits.scale"
    rate = (1.0 if model == "uniform" else 0.4) / build.years
    key, unit = build.pick([("rate", "1 mm/year"), ("current", "86 uA/cm^2")])
    build.set(f"corrosion.{model}.{key}", times(unit, rate))
    return (f"corrosion.{model}.{key}",)


def onset_field(build: Builder, speed: str) -> str:
    """Makes a field of one input of the initiation, and gives its path."""
    paths = ["member.cover", "member.cover", speed]
    if "diffusion" in speed:
        paths += ["initiation.surface_chloride", "initiation.critical_chloride"]
    path = build.pick(paths)
    dist = build.pick(["lognormal", "lognormal", "gamma"])
    build.vary(path, dist, build.between(0.12, 0.35), build.field())
    return path


def attack_matters(build: Builder, knobs: tuple[str, ...], gain: float) -> None:
    """Has the attack scaled until the risk is `gain` times that of the intact member."""
    build.draft.rival = Rival(without_attack(build, knobs), knobs, gain, reach=4.0)


def without_attack(build: Builder, knobs: tuple[str, ...]) -> dict[str, object]:
    """Changes that stop the loss of steel, and keep every variable."""
    return {path: times(entry(build.document, path), 1e-6) for path in knobs}
