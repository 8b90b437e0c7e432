"""The cover of one deck under four models of GSTools: three by name, and one of our own."""

from pathlib import Path

import gstools
import matplotlib.pyplot as plt
import numpy as np

import pitfield

CASE = Path(__file__).parents[1] / "cases" / "bridge_deck.toml"


class Damped(gstools.CovModel):
    """High and low cover take turns, as it may where bars sag between their spacers."""

    def cor(self, h):
        return np.exp(-h) * np.cos(h)


FIELDS = {
    "Gaussian": {"model": "gaussian", "length": "1.5 m"},
    "Matérn, turned by 30°": {"model": "matern", "length": ["2 m", "0.4 m"], "angle": 30},
    "Spherical with a nugget": {"model": "spherical", "length": "4 m", "nugget": 0.3},
    "A CovModel of our own": Damped(dim=2, len_scale=0.6),  # in metres
}


def main(element_length: str = "100 mm", out: Path = Path("outputs/examples")) -> None:
    figure, panels = plt.subplots(
        2, 2, figsize=(9, 5.4), sharex=True, sharey=True, layout="compressed"
    )
    for panel, (title, field) in zip(panels.flat, FIELDS.items(), strict=True):
        changes = {
            "member.cover.field": field,
            "member.element_length": element_length,
            "corrosion.model": "none",
        }
        member = pitfield.simulate(pitfield.load_case(CASE, changes), 1, years=1).sel(sample=1)
        image = panel.pcolormesh(member.x, member.y, member.cover, cmap="cividis", vmin=30, vmax=90)
        panel.set(title=title, xlabel="x [m]", ylabel="y [m]", aspect="equal")
        panel.label_outer()
    figure.colorbar(image, ax=panels, label="Cover [mm]", extend="both")
    out.mkdir(parents=True, exist_ok=True)
    figure.savefig(out / "covariance_models.png", dpi=110)
    plt.close(figure)


if __name__ == "__main__":
    main()
