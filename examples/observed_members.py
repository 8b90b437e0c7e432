"""What a cover scan and six cores leave open: members of the quay slab, and their mean."""

from pathlib import Path

import matplotlib.pyplot as plt

import pitfield

CASE = Path(__file__).parents[1] / "cases" / "quay_slab.toml"


def main(samples: int = 500, out: Path = Path("outputs/examples")) -> None:
    members = pitfield.simulate(CASE, samples, years=60)
    rows = [
        (members.cover, "Cover [mm]", "cividis", (30, 56)),
        (100 * members.area_loss.sel(year=60), "Area lost in 60 years [%]", "magma_r", (0, 50)),
    ]

    figure, panels = plt.subplots(
        2, 3, figsize=(10, 3.8), sharex=True, sharey=True, layout="compressed"
    )
    titles = ["Member 1", "Member 2", f"Mean of {samples}"]
    for row, (values, label, colours, (low, high)) in zip(panels, rows, strict=True):
        maps = [values.sel(sample=1), values.sel(sample=2), values.mean("sample")]
        for panel, one in zip(row, maps, strict=True):
            image = panel.pcolormesh(members.x, members.y, one, cmap=colours, vmin=low, vmax=high)
            panel.set_aspect("equal")
        figure.colorbar(image, ax=row, label=label.replace(" in ", "\nin "), extend="max")
        row[0].set_ylabel("y [m]")
    for top, bottom, title in zip(*panels, titles, strict=True):
        top.set_title(title)
        bottom.set_xlabel("x [m]")
    out.mkdir(parents=True, exist_ok=True)
    figure.savefig(out / "observed_members.png", dpi=110)
    plt.close(figure)


if __name__ == "__main__":
    main()
