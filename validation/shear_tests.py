"""Both shear models against beams tested to failure.

    python -m validation.shear_tests FOLDER

The measurements are not ours to pass on. FOLDER holds them, and the page says where they are from.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from pitfield.physics import resistance
from validation.markdown import table

PAGE = Path(__file__).with_suffix(".md")
WITH_STIRRUPS, WITHOUT = "corroded_beams_shear.csv", "beams_without_stirrups.csv"
HEADER = ("Measured over predicted", "Beams", "Mean", "CoV", "5 % fractile", "Below 1")
SLENDER = 2.5  # the shear span over d from which arching adds little
STEEL_MODULUS, AGGREGATE = 200_000.0, 16.0


def truss_ratio(beams: pd.DataFrame, with_losses: bool = True) -> pd.Series:
    strength, width, depth = beams.concrete_strength_MPa, beams.width_mm, beams.effective_depth_mm
    bars = beams.steel_ratio * width * depth * (1 - with_losses * beams.bar_loss)
    stirrups = beams.stirrup_ratio * width * (1 - with_losses * beams.stirrup_loss)
    predicted = np.maximum(
        resistance.concrete_shear_resistance(strength, width, depth, bars),
        resistance.truss_shear_resistance(
            strength, width, 0.9 * depth, stirrups * beams.stirrup_yield_MPa
        ),
    )
    return 1000 * beams.shear_kN / predicted


def concrete_ratio(beams: pd.DataFrame) -> pd.Series:
    sizes = beams.fc_MPa, beams.bw_mm, beams.d_mm, beams.As_mm2
    return 1000 * beams.Vu_kN / resistance.concrete_shear_resistance(*sizes)


def _crack_terms(beams: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """V_0 and c in V_R = V_0/(1 + c·V), at d/2 from the load."""
    opening = resistance.crack_opening(beams.As_mm2, STEEL_MODULUS, AGGREGATE)
    unstrained = resistance.unstrained_shear_resistance(beams.fc_MPa, beams.bw_mm, beams.d_mm)
    return unstrained, opening * (beams.a_mm - beams.d_mm / 2)


def crack_ratio(beams: pd.DataFrame) -> pd.Series:
    """Over the load at which the model fails."""
    unstrained, softening = _crack_terms(beams)
    return 1000 * beams.Vu_kN * (1 + np.sqrt(1 + 4 * softening * unstrained)) / (2 * unstrained)


def crack_factor(beams: pd.DataFrame) -> pd.Series:
    """Over the resistance at the measured load: the factor that `model_error` stands for."""
    unstrained, softening = _crack_terms(beams)
    return 1000 * beams.Vu_kN * (1 + softening * 1000 * beams.Vu_kN) / unstrained


def _row(name: str, ratio: pd.Series) -> list[object]:
    figures = ratio.mean(), ratio.std() / ratio.mean(), ratio.quantile(0.05)
    return [name, len(ratio), *(f"{each:.2f}" for each in figures), int((ratio < 1).sum())]


def _law(ratio: pd.Series) -> str:
    return f"mean {ratio.mean():.2f} and CoV {ratio.std() / ratio.mean():.2f}"


def _with_stirrups(beams: pd.DataFrame) -> str:
    ratio, slender = truss_ratio(beams), beams.shear_span_over_depth >= SLENDER
    sound, heavy = beams.bar_loss + beams.stirrup_loss == 0, beams.stirrup_loss >= 0.3
    rows = [
        _row("All", ratio),
        _row("Sound", ratio[sound]),
        _row("Corroded", ratio[~sound]),
        _row(f"Shear span under {SLENDER} d", ratio[~slender]),
        _row(f"Slender: shear span from {SLENDER} d", ratio[slender]),
        _row("Slender and sound", ratio[slender & sound]),
        _row("Slender and corroded", ratio[slender & ~sound]),
        _row("Slender and corroded, stirrups lost under 30 %", ratio[slender & ~sound & ~heavy]),
        _row("Slender, stirrups lost 30 % or more", ratio[slender & heavy]),
        _row("Slender and corroded, losses ignored", truss_ratio(beams, False)[slender & ~sound]),
    ]
    return f"""**With stirrups: `variable_angle_truss`.** The source does not say whether its losses
are of mass or of section. They are taken as of section.

{table(HEADER, rows)}

Short beams arch, which the model leaves out. The slender ones suggest a lognormal `model_error`
with {_law(ratio[slender])}. That scatter includes the error of the measured losses. The beams are
small, with a median d of {beams.effective_depth_mm.median():.0f} mm."""


def _without_stirrups(beams: pd.DataFrame) -> str:
    deep, light = beams.d_mm >= 600, beams.As_mm2 / (beams.bw_mm * beams.d_mm) < 0.01
    factor, concrete = crack_factor(beams), concrete_ratio(beams)
    rows = [
        _row("`critical_shear_crack`, failure load", crack_ratio(beams)),
        _row("`critical_shear_crack`, resistance at the measured load", factor),
        _row("The same, d from 600 mm", factor[deep]),
        _row("The same, under 1 % of steel", factor[light]),
        _row("`variable_angle_truss`, which is then V_c", concrete),
        _row("The same, d from 600 mm", concrete[deep]),
        _row("The same, under 1 % of steel", concrete[light]),
    ]
    return f"""**Without stirrups.** All are sound and slender. `critical_shear_crack` is taken
at d/2 from the load, with d_g = {AGGREGATE:g} mm.

{table(HEADER, rows)}

The resistance of `critical_shear_crack` falls as the load rises, and `model_error` multiplies it
at the load that acts. So the second row gives its model error: {_law(factor)}.
Without stirrups, `variable_angle_truss` needs {_law(concrete)}, and for deep members
{_law(concrete[deep])}. So do not carry over the mean found with stirrups."""


def section(folder: Path) -> str:
    return f"""## Shear models against tests

{_with_stirrups(pd.read_csv(folder / WITH_STIRRUPS))}

{_without_stirrups(pd.read_csv(folder / WITHOUT))}

The beams with stirrups were compiled by Fu & Feng (2021), and are on GitHub in
dcfeng-87/Time-dependent-shear-strength-beam. Those without are from Sarkhosh (2014), mostly after
Reineck et al. (2013), in 1618Andela/FracHinge; a model transcribed that table, and its shear spans
could not be cross-checked. Neither set is part of this project. With `{WITH_STIRRUPS}` and
`{WITHOUT}` in a folder, `python -m validation.shear_tests FOLDER` writes this section.
"""


def main() -> None:
    parser = argparse.ArgumentParser(description="Sets both shear models against tested beams.")
    parser.add_argument("folder", type=Path, help=f"holds {WITH_STIRRUPS} and {WITHOUT}")
    folder = parser.parse_args().folder
    if missing := [name for name in (WITH_STIRRUPS, WITHOUT) if not (folder / name).is_file()]:
        parser.error(f"{folder} has no {' and no '.join(missing)}")
    PAGE.write_text(section(folder), encoding="utf-8")
    print(f"Wrote {PAGE}")


if __name__ == "__main__":
    main()
