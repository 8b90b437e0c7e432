"""The resistance of a section, in N and mm.

Over the section's bars, `force` is the sum of A_j·f_y and `lever` that of A_j·f_y·d_j. `concrete`
is f_c·b.
"""

import math

import numpy as np

from pitfield.arrays import Numbers

# A bending model is the factor k in the lever arm d - k·A·f_y/(f_c·b).
LEVER_FACTORS = {
    "rectangular_block": 1 / 1.7,  # Hackl & Köhler (2015), eq. 14
    "bilinear": 7 / 18 / 0.75,  # TNO (2025), eqs. 4.9 and 5.5
}
#: The gamma law of k in the factor exp(-k·loss) on a corroded section's moment, for what beams
#: lose beyond their bars under the model `localised`. `validation.real_steel` gives it.
CORROSION_ERROR = {"mean": 0.51, "cov": 1.75}
_STEEL_MODULUS = 200_000.0
_CRUSHING_STRAIN = 0.0035


def bending_resistance(
    force: Numbers, lever: Numbers, concrete: Numbers, lever_factor: float
) -> Numbers:
    """M_R = Σ A_j·f_y·(d_j - k·A·f_y/(f_c·b)) in N·mm, with the steel yielding."""
    return lever - lever_factor / concrete * force * force


def flanged_resistance(
    force: Numbers, lever: Numbers, web: Numbers, flange: Numbers, thickness: Numbers, k: float
) -> Numbers:
    """M_R of a T-section in sagging. `web` and `flange` are f_c times their widths.

    The block has the stress f_c/(2·k), which is 0.85·f_c for the rectangular one. It fills the
    flange, and what that cannot take goes to the web below it.
    """
    in_flange = np.minimum(force, flange * thickness / (2 * k))
    in_web = force - in_flange
    return lever - k / flange * in_flange**2 - in_web * (thickness + k / web * in_web)


def concrete_shear_resistance(
    concrete_strength: Numbers, width: Numbers, depth: Numbers, area: Numbers
) -> Numbers:
    """V_c in N, with `area` of steel in tension. EN 1992-1-1:2004, eq. 6.2, without γ_c."""
    size = np.minimum(1 + np.sqrt(200 / depth), 2.0)
    ratio = np.clip(area / (width * depth), 0.0, 0.02)
    by_steel = 0.18 * size * np.cbrt(100 * ratio * concrete_strength)
    return width * depth * np.maximum(by_steel, 0.035 * np.sqrt(size**3 * concrete_strength))


def truss_shear_resistance(
    concrete_strength: Numbers, width: Numbers, lever_arm: Numbers, stirrups: Numbers
) -> Numbers:
    """The lesser of V_s and V_max in N, at the best angle. `stirrups` is A_sw·f_y/s.

    EN 1992-1-1:2004, eqs. 6.6 to 6.9, without partial factors.
    """
    strut = 0.6 * np.maximum(1 - concrete_strength / 250, 0.0) * concrete_strength
    tie = np.maximum(stirrups / width, 1e-12)
    cot = np.sqrt(np.clip(strut / tie - 1, 1.0, 2.5**2))
    return width * lever_arm * np.minimum(tie * cot, strut / (cot + 1 / cot))


def unstrained_shear_resistance(
    concrete_strength: Numbers, width: Numbers, depth: Numbers
) -> Numbers:
    """V_0 in V_R = V_0 / (1 + crack_opening·M_E). TNO (2025), eq. 4.10."""
    return np.sqrt(concrete_strength) * width * depth / 3


def crack_opening(area: Numbers, steel_modulus: Numbers, aggregate_size: Numbers) -> Numbers:
    """The term 120·ε·d/(16 + d_g) under a unit moment, with ε = 0.41·M_E/(0.9·d·A·E_s).

    `area` is A·k_bond. TNO (2025), eqs. 4.10 and 4.11.
    """
    return 120 * 0.41 / 0.9 / (steel_modulus * (16 + aggregate_size)) / area


def worst_shear_place(
    span: float, depth: Numbers, unstrained: Numbers, opening: Numbers
) -> Numbers:
    """How far from its support a simple span first fails in shear, and no nearer than `depth`.

    The shear falls with x, but the moment that opens the crack rises. With s = L/2 - x and a line
    load q, V·(1 + opening·M) peaks at s² = L²/12 + 2/(3·opening·q). The peak is flat, so the q that
    fails there is found in a few steps.
    """
    place = nearest = np.minimum(depth, span / 2)
    for _ in range(3):
        shear, moment = np.maximum(span / 2 - place, 1e-9), place * (span - place) / 2
        load = (
            2 * unstrained / (shear + np.sqrt(shear * (shear + 4 * opening * moment * unstrained)))
        )
        peak = span / 2 - np.sqrt(span**2 / 12 + 2 / (3 * np.maximum(opening * load, 1e-30)))
        place = np.maximum(peak, nearest)
    return place


def design_shear_resistance(
    *,
    concrete_strength: float,
    width: float,
    depth: float,
    moment: float,
    stiffness: float,
    aggregate_size: float,
    gamma_v: float,
    gamma_def: float,
) -> float:
    """V_Rd in N. TNO (2025), eqs. 5.6 and 5.7, with the b·z that its results need for b·d."""
    lever_arm = 0.9 * depth
    strain = moment / (lever_arm * stiffness)
    unstrained = 0.33 * gamma_def ** (2 / 3) / gamma_v**2 * math.sqrt(concrete_strength)
    opening = 24 * gamma_def * strain * depth / (16 + aggregate_size)
    return unstrained * width * lever_arm / (1 + opening)


def is_over_reinforced(
    force: Numbers, depth: Numbers, concrete: float, yield_strength: float
) -> Numbers:
    """Whether the concrete crushes before the steel yields, with the bilinear stress block."""
    balanced = _CRUSHING_STRAIN / (_CRUSHING_STRAIN + yield_strength / _STEEL_MODULUS)
    return force / (0.75 * concrete) > balanced * depth
