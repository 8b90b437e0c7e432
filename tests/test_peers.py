"""Resistances against two other libraries, both as formulas and as a case file reaches them."""

import numpy as np
import pytest
from concreteproperties import stress_strain_profile as profiles
from concreteproperties.concrete_section import ConcreteSection
from concreteproperties.material import Concrete, SteelBar
from concreteproperties.pre import add_bar
from scipy import stats
from sectionproperties.pre.geometry import Geometry
from shapely import Polygon
from structuralcodes.codes import ec2_2004

import pitfield
from pitfield.physics.resistance import concrete_shear_resistance, truss_shear_resistance

HEIGHT, WEB, COVER, SPAN = 900, 300, 40, 8000
CONCRETE, STEEL = 30, 500


def area(bars, diameter):
    return bars * np.pi / 4 * diameter**2


def peer_concrete_shear(strength, width, depth, steel):
    return ec2_2004.VRdc(strength, depth, steel, width, 0, width * depth, strength, gamma_c=1)


def peer_truss(strength, width, lever_arm, stirrups, spacing):
    """At the best of many angles."""
    return max(
        min(
            ec2_2004.VRds(stirrups, spacing, lever_arm, angle, STEEL, gamma_s=1),
            ec2_2004.VRdmax(width, lever_arm, strength, angle, 0, 1, strength),
        )
        for angle in np.linspace(21.8015, 45, 2000)
    )


def peer_moment(flange, layers, hogging):
    """`layers` are (face, bars, diameter, behind). Steel in compression is left out."""
    block = profiles.RectangularStressBlock(CONCRETE, 0.85, 0.8, 0.0035)
    concrete = Concrete("concrete", 0, profiles.ConcreteLinear(30e3), "grey", block, 3)
    steel = SteelBar("steel", 0, profiles.SteelElasticPlastic(STEEL, 200e3, 1), "black")
    width, thickness = flange
    right = [(WEB, 0), (WEB, HEIGHT - thickness), (width, HEIGHT - thickness), (width, HEIGHT)]
    outline = [(x / 2, y) for x, y in right] + [(-x / 2, y) for x, y in reversed(right)]
    section = Geometry(Polygon(outline), concrete)
    for face, bars, diameter, behind in layers:
        if (face == "top") == hogging:
            inset = COVER + behind + diameter / 2
            y = HEIGHT - inset if hogging else inset
            for x in np.linspace(-110, 110, bars):
                section = add_bar(section, area(1, diameter), steel, x, y)
    return ConcreteSection(section).ultimate_bending_capacity(theta=np.pi * hogging).m_xy


def implied_resistance(mechanism, effect, flange, layers, **tables):
    """The product's resistance, from the pf of an otherwise certain member under a normal load.

    `effect` gives the mean load's effect at every section, in kNm and kN.
    """
    member = {"span": f"{SPAN} mm", "element_length": "2 m", "bars_corrode": "together"}
    member |= {"height": f"{HEIGHT} mm", "width": f"{WEB} mm"}
    member |= {"concrete_strength": f"{CONCRETE} MPa", "yield_strength": f"{STEEL} MPa"}
    member["flange"] = {"width": f"{flange[0]} mm", "thickness": f"{flange[1]} mm"}
    rows = [["x [mm]", "moment [kNm]", "shear [kN]"], [0, *effect], [SPAN, *effect]]
    load = {"dist": "normal", "mean": 1, "cov": 0.2, "pattern": {"effects": rows}}
    model = "rectangular_block" if mechanism == "bending" else "variable_angle_truss"
    faces = [face for face, *_ in layers] + ["side"] * ("stirrups" in tables)
    case = {
        "member": member,
        "faces": {face: {"cover": f"{COVER} mm"} for face in faces},
        "layers": {
            f"layer{k}": {"face": face, "bars": n, "bar_diameter": f"{d} mm", "behind": f"{b} mm"}
            for k, (face, n, d, b) in enumerate(layers)
        },
        "corrosion": {"model": "none"},
        "resistance": {mechanism: {"model": model}},
        "loads": {"actions": {"load": load}},
        "run": {"years": 1},
    }
    pf = pitfield.run(pitfield.load_case(case | tables), threads=1).pf.item()
    mean = abs(effect[0]) * 1e6 if mechanism == "bending" else abs(effect[1]) * 1e3
    return mean * stats.norm(1, 0.2).isf(pf)


ONE_LAYER = [("bottom", 4, 25, 0)]
TWO_LAYERS = [("bottom", 4, 32, 10), ("bottom", 3, 25, 80)]
BOTH_FACES = [*ONE_LAYER, ("top", 4, 20, 0), ("top", 3, 28, 60)]


@pytest.mark.parametrize(
    ("flange", "layers", "moment"),
    [
        pytest.param((1500, 180), ONE_LAYER, 600, id="block in the flange"),
        pytest.param((500, 50), ONE_LAYER, 600, id="block below the flange"),
        pytest.param((1500, 180), TWO_LAYERS, 1300, id="two layers, block in the flange"),
        pytest.param((700, 70), TWO_LAYERS, 1300, id="two layers, block below the flange"),
        pytest.param((1500, 180), BOTH_FACES, 600, id="sagging with top steel"),
        pytest.param((1500, 180), BOTH_FACES, -800, id="hogging"),
    ],
)
def test_bending_agrees_with_concreteproperties(flange, layers, moment):
    ours = implied_resistance("bending", (moment, 0), flange, layers)
    assert ours == pytest.approx(peer_moment(flange, layers, moment < 0), rel=5e-4)


@pytest.mark.parametrize(
    ("moment", "stirrups", "shear"),
    [
        pytest.param(100, None, 150, id="no stirrups"),
        pytest.param(-100, None, 150, id="no stirrups, top steel in tension"),
        pytest.param(100, (6, 600), 150, id="fewer than the concrete is worth"),
        pytest.param(100, (10, 200), 550, id="flattest strut"),
        pytest.param(-100, (12, 90), -1100, id="both yield"),
        pytest.param(100, (16, 60), 1300, id="strut crushes"),
    ],
)
def test_shear_agrees_with_structuralcodes(moment, stirrups, shear):
    in_tension = [layer for layer in BOTH_FACES if (layer[0] == "top") == (moment < 0)]
    areas = [area(bars, diameter) for _, bars, diameter, _ in in_tension]
    depth = np.average([HEIGHT - COVER - b - d / 2 for *_, d, b in in_tension], weights=areas)
    peer, tables = peer_concrete_shear(CONCRETE, WEB, depth, sum(areas)), {}
    if stirrups:
        size, spacing = stirrups
        peer = max(peer, peer_truss(CONCRETE, WEB, 0.9 * depth, area(2, size), spacing))
        tables["stirrups"] = {"legs": 2, "bar_diameter": f"{size} mm", "spacing": f"{spacing} mm"}
    ours = implied_resistance("shear", (moment, shear), (1500, 180), BOTH_FACES, **tables)
    assert ours == pytest.approx(peer, rel=5e-4)


@pytest.mark.parametrize("strength", [20, 45, 90])
@pytest.mark.parametrize("depth", [150, 1100])
@pytest.mark.parametrize("ratio", [0.0005, 0.01, 0.03])
def test_the_shear_formulas_agree_in_every_branch(strength, depth, ratio):
    steel, stirrups = ratio * WEB * depth, ratio * WEB * 100
    ours = concrete_shear_resistance(strength, WEB, depth, steel)
    assert ours == pytest.approx(peer_concrete_shear(strength, WEB, depth, steel))
    ours = truss_shear_resistance(strength, WEB, 0.9 * depth, stirrups * STEEL / 100)
    assert ours == pytest.approx(peer_truss(strength, WEB, 0.9 * depth, stirrups, 100), rel=5e-4)


def test_the_shear_formulas_give_a_worked_example():
    """Its design values have γ_c = 1.5 and γ_s = 1.15, and cot θ = 2.5."""
    assert concrete_shear_resistance(30, 300, 550, 1963.5) / 1.5 == pytest.approx(104_511, abs=1)
    ties = truss_shear_resistance(30, 300, 495, 157.08 * 500 / 1.15 / 200)
    assert ties == pytest.approx(422_579, abs=1)
    # The stirrups that yield just as the flattest strut crushes.
    balanced = 300 * 0.6 * (1 - 30 / 250) * 30 / (1 + 2.5**2)
    assert truss_shear_resistance(30, 300, 495, balanced) / 1.5 == pytest.approx(540_745, abs=1)
