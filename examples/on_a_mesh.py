"""Members of the bridge deck on a mesh with an opening, written for ParaView or a solver."""

import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import meshio
import numpy as np
from matplotlib.tri import Triangulation

CASE = Path(__file__).parents[1] / "cases" / "bridge_deck.toml"


def deck_with_opening(divisions: int) -> meshio.Mesh:
    """It stands in for the mesh of your own model."""
    x, y = np.meshgrid(
        np.linspace(0, 12, 5 * divisions + 1), np.linspace(0, 7.2, 3 * divisions + 1)
    )
    nodes = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    triangles = Triangulation(nodes[:, 0], nodes[:, 1]).triangles
    in_opening = (np.abs(nodes[triangles].mean(axis=1)[:, :2] - [8.4, 3.6]) < 1.2).all(axis=1)
    return meshio.Mesh(nodes, [("triangle", triangles[~in_opening])])


def main(divisions: int = 20, out: Path = Path("outputs/examples")) -> None:
    out.mkdir(parents=True, exist_ok=True)
    deck_with_opening(divisions).write(out / "deck.vtu")
    command = [
        "simulate",
        CASE,
        "--samples",
        "3",
        "--years",
        "50",
        "--set",
        "corrosion.model=uniform",
    ]
    command += ["--mesh", out / "deck.vtu", "--to", out / "members.vtu"]
    subprocess.run([sys.executable, "-m", "pitfield", *map(str, command)], check=True)

    mesh = meshio.read(out / "members.vtu")
    triangles = Triangulation(*mesh.points.T[:2], mesh.cells_dict["triangle"])
    figure, panels = plt.subplots(1, 2, figsize=(11, 3.2), layout="compressed")
    for panel, name, scale, label, colours in (
        (panels[0], "surface_chloride_sample1", 1, "Surface chloride [% of binder]", "cividis"),
        (panels[1], "area_loss_year50_sample1", 100, "Area lost in 50 years [%]", "magma_r"),
    ):
        image = panel.tripcolor(triangles, scale * mesh.cell_data[name][0], cmap=colours)
        panel.set(title=name, xlabel="x [m]", ylabel="y [m]", aspect="equal", facecolor="0.8")
        panel.margins(0)
        figure.colorbar(image, ax=panel, label=label)
    figure.savefig(out / "on_a_mesh.png", dpi=110)
    plt.close(figure)


if __name__ == "__main__":
    main()
