"""The gallery's scripts, run small."""

import runpy

import matplotlib
import meshio
import numpy as np
import pytest

import pitfield
from tests.helpers import ROOT, case

SMALL = {
    "observed_members": 3,
    "covariance_models": "1200 mm",
    "on_a_mesh": 2,
    "section_analysis": 2,
    "own_models": 100,
}


def test_the_gallery_shows_every_script():
    page = (ROOT / "docs" / "examples.md").read_text("utf-8")
    scripts = {path.stem for path in (ROOT / "examples").glob("*.py")}
    assert scripts == set(SMALL)
    assert all(f"examples/{name}.py)" in page and f"{name}.png)" in page for name in scripts)


@pytest.mark.parametrize("name", SMALL)
def test_a_script_draws_its_picture(tmp_path, name):
    matplotlib.use("agg")
    found = runpy.run_path(ROOT / "examples" / f"{name}.py")["main"](SMALL[name], tmp_path)
    assert (tmp_path / f"{name}.png").stat().st_size > 10_000
    if name == "on_a_mesh":
        assert meshio.read(tmp_path / "members.vtu").cell_data["cover_sample3"][0].std() > 1
    if name == "section_analysis":
        at = pitfield.simulate(case("reference_beam"), 2, years=50).isel(x=25, year=0)
        force = np.pi / 4 * at.bar_diameter**2 * at.yield_strength * (1 - at.area_loss)
        lever = at.height - at.cover - at.bar_diameter / 2
        lever = lever - force.sum("y") / (1.7 * at.concrete_strength * at.width)
        np.testing.assert_allclose(found[1], (force * lever).sum("y") / 1e6, rtol=0.02)
