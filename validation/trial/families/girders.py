"""T-girders and slabs in strips, on up to three spans, with faces, layers and load patterns."""

import numpy as np

from validation.trial.answers.girders.layout import Layout
from validation.trial.answers.girders.member import Girder
from validation.trial.answers.girders.sampler import GirderSampler
from validation.trial.answers.quantities import Document
from validation.trial.drafts import Draft, Family
from validation.trial.families import girder_loads, girder_steel
from validation.trial.families.builder import Choices
from validation.trial.scaling import Unfit


def _field(build: Choices) -> Document:
    lengths = [f"{build.between(800, 8000)} mm", f"{build.between(100, 2000)} mm"]
    return {"model": build.pick(["gaussian", "exponential"]), "length": lengths}


def _member(build: Choices, is_slab: bool) -> int:
    """Gives the bars in a strip of a main layer."""
    together, strips = build.chance(0.5), build.pick([2, 3]) if is_slab else 1
    bars = build.pick([3, 4, 5] if together else [2, 3])
    count = build.pick([1, 2, 2] if is_slab else [1, 2, 2, 3])
    element = build.pick([600, 800] if is_slab else [600, 800, 1200])
    elements = build.rng.integers(4, 7, count) if is_slab else build.rng.integers(6, 11, count)
    member = {
        "spans": [f"{element * each} mm" for each in elements],
        "element_length": f"{element} mm",
        "bars_corrode": "together" if together else "separately",
        "height": f"{build.pick([350, 450] if is_slab else [800, 950, 1100])} mm",
        "width": f"{150 * bars * strips if is_slab else build.pick([220, 300, 400])} mm",
        "concrete_strength": build.law(build.pick([28, 35, 45]), 0.12, "MPa"),
        "yield_strength": build.law(girder_steel.YIELD, 0.06, "MPa"),
    }
    if is_slab:
        member["bars_per_strip"] = bars
    else:
        width, thickness = build.pick([(550, 60), (800, 80), (1500, 180)])
        member["flange"] = {"width": f"{width} mm", "thickness": f"{thickness} mm"}
    build.set("member", member)
    build.set("layers.bottom", {"face": "bottom", "bars": bars * strips, "bar_diameter": "20 mm"})
    build.note(f"slab in {strips} strips" if is_slab else f"flange {width}×{thickness}")
    build.note(f"{'+'.join(map(str, elements))} elements, {member['bars_corrode']}")
    return bars


def _corrosion(build: Choices, years: int) -> None:
    """Starts within some years, and then takes a fair share of a thin bar."""
    model = build.pick(["none", *2 * ["uniform", "pitting_factor", "deepest_pit"]])
    build.set("corrosion.model", model)
    build.note(model)
    if model == "none":
        return
    if model == "deepest_pit":
        law = {"location": f"{build.between(2.5, 4.5)} mm", "scale": "0.5 mm"}
        law |= {"shape": build.pick([-0.2, -0.05, 0.05]), "specimen_area": "100 cm^2"}
        law |= {"at_age": f"{years} year", "growth_exponent": build.between(0.5, 0.9)}
        build.set(
            "corrosion.pits", law | {"threshold": "1 mm", "mouth_ratio": build.pick([1, 1.5])}
        )
    else:
        loss = build.between(0.8, 2) * (1 if model == "uniform" else 0.4)
        rate = build.law(round(loss / years, 4), 0.3, "mm/year")
        build.set(
            f"corrosion.{model}.rate",
            rate | ({"field": _field(build)} if build.chance(0.4) else {}),
        )
    table = {"model": "duracrete", "reference_age": "28 day", "ageing": 0.3}
    table |= {"diffusion": build.law(build.between(300, 900), 0.25, "mm^2/year")}
    table |= {"critical_chloride": 0.6, "surface_chloride": build.law(2.5, 0.3)}
    if build.chance(0.6):
        table["surface_chloride"]["field"] = _field(build)
    build.set("initiation", table)


def _face(build: Choices, name: str) -> None:
    cover = build.law(build.pick([30, 40, 50]), 0.2, "mm")
    face: Document = {"cover": cover | ({"field": _field(build)} if build.chance(0.7) else {})}
    if "initiation" in build.document and build.chance(0.35):
        salt = build.law(build.pick([1.2, 4.5]), 0.3) | {"field": _field(build)}
        face["initiation"] = {"surface_chloride": salt}
        build.note(f"own salt on {name}")
    elif build.chance(0.15):
        face["corrodes"] = False
        build.note(f"dry {name}")
    build.set(f"faces.{name}", face)


def _draft(rng: np.random.Generator) -> Draft:
    build, is_slab = Choices(rng), rng.random() < 0.35
    bars = _member(build, is_slab)
    years = int(rng.integers(8, 15))
    build.set("run.years", years)
    _corrosion(build, years)
    mechanism = build.pick(["both", "both", "both", "bending", "shear"])
    build.note(mechanism)
    if mechanism != "shear":
        bending = {"model": "rectangular_block", "model_error": build.law(1.05, 0.07)}
        build.set("resistance.bending", bending)
    if mechanism != "bending":
        shear = {"model": "variable_angle_truss", "model_error": build.law(1.2, 0.12)}
        build.set("resistance.shear", shear)
    weight = {"dist": "normal", "mean": 25, "cov": 0.04, "unit": "kN/m^3"}
    build.set("loads", {"model_error": build.law(1, 0.08), "unit_weight": weight, "actions": {}})
    girder_loads.actions(build, Layout(build.document, {}))
    girder_steel.fit_loads(build, bars * 250 if is_slab else build.between(1500, 3000))
    for face in ["bottom", "top"][: len(build.document["member"]["spans"])]:
        _face(build, face)
        girder_steel.layers(build, face, bars)
    if mechanism != "bending" and (not is_slab or build.chance(0.4)):
        _face(build, "side")
        girder_steel.stirrups(build, mechanism == "shear")
    layout = Layout(build.document, build.draft.tables)
    if abs(0.9 * layout.mean_depth / layout.element - 1).min() < 1e-3:
        raise Unfit("which sections lie within z is a matter of rounding")
    return build.draft


GIRDERS = Family("girders", _draft, GirderSampler, Girder, betas=(2.0, 4.0), answers="girders")
