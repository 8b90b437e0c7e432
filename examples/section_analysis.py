"""Sampled bars in a section analysis by `concreteproperties`, which must be installed."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from concreteproperties import Concrete, ConcreteSection, SteelBar, add_bar
from concreteproperties import stress_strain_profile as profiles
from sectionproperties.pre.library import rectangular_section

import pitfield

CASE = Path(__file__).parents[1] / "cases" / "reference_beam.toml"


def resistance(section: xr.Dataset, areas: np.ndarray) -> float:
    """In kNm, of a member at one x whose bars have these areas in mm²."""
    strength = float(section.concrete_strength)
    concrete = Concrete(
        name="concrete",
        density=2.4e-6,
        stress_strain_profile=profiles.ConcreteLinear(30e3),
        ultimate_stress_strain_profile=profiles.RectangularStressBlock(strength, 0.85, 0.8, 0.0035),
        flexural_tensile_strength=0.0,
        colour="lightgrey",
    )
    yielding = profiles.SteelElasticPlastic(float(section.yield_strength), 200e3, 0.05)
    steel = SteelBar(name="steel", density=7.85e-6, stress_strain_profile=yielding, colour="grey")
    geometry = rectangular_section(float(section.height), float(section.width), concrete)
    heights = section.cover.values + float(section.bar_diameter) / 2
    for area, across, height in zip(areas, 1e3 * section.y.values, heights, strict=True):
        if area > 1:
            geometry = add_bar(geometry, float(area), steel, across, float(height))
    if areas.max() <= 1:
        return 0.0
    return ConcreteSection(geometry).ultimate_bending_capacity().m_x / 1e6


def main(samples: int = 60, out: Path = Path("outputs/examples")) -> np.ndarray:
    members = pitfield.simulate(CASE, samples, years=50, spacing="10 mm").sel(year=50)
    # As in pitfield itself, each bar counts with its least area within the element.
    weakest = members.bar_area.sel(cut=slice(2.45, 2.55)).min("cut").values
    as_built = np.pi / 4 * members.bar_diameter.values[:, None] ** 2 * np.ones(3)
    sections = [members.isel(sample=k).sel(x=2.5, method="nearest") for k in range(samples)]
    moments = np.array([list(map(resistance, sections, areas)) for areas in (as_built, weakest)])

    figure, (along, spread) = plt.subplots(
        1, 2, figsize=(10, 3.6), width_ratios=(2, 1), layout="constrained"
    )
    worst = members.isel(sample=np.argmin(moments[1] / moments[0]))
    for bar, colour in zip(worst.bar.values, ("#0072b2", "#e69f00", "#009e73"), strict=True):
        along.plot(worst.cut, worst.bar_area.sel(bar=bar), color=colour, lw=0.8, label=f"Bar {bar}")
    along.axvspan(2.45, 2.55, color="0.85", label="Section analysed")
    along.set(
        title="The member that loses most, after 50 years", xlabel="x [m]", ylabel="Area [mm²]"
    )
    along.set(xlim=(0, 5), ylim=(0, None))
    along.legend(loc="lower left", ncols=4)
    spread.axline((moments.max(),) * 2, slope=1, color="0.6", label="No loss")
    spread.plot(*moments, "o", color="#0072b2", markersize=4, label="A member")
    spread.set(
        title="Resistance at midspan", xlabel="As built [kNm]", ylabel="After 50 years [kNm]"
    )
    spread.legend()
    out.mkdir(parents=True, exist_ok=True)
    figure.savefig(out / "section_analysis.png", dpi=110)
    plt.close(figure)
    return moments


if __name__ == "__main__":
    main()
