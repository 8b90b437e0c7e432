import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
from typer.testing import CliRunner

import pitfield
from pitfield.cli.commands import app
from tests.helpers import CASES, command

QUICK = ["--set", "run.years=5", "--samples", "100"]


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pitfield.cli.terminal.announce_compiling", lambda: None)

    def run(*words):
        result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


def test_from_a_new_case_to_a_map(call):
    assert "reference_beam" in call("new")
    call("new", "quay_slab")
    assert "lognormal, mean 38 MPa" in call("check", "quay_slab.toml")
    printed = call(
        "run", "quay_slab.toml", "--samples", 100, "--set", "run.years=22", "--no-report"
    )
    assert "Nine in ten failures" in printed and "results.nc" in printed
    assert not Path("outputs/quay_slab/report.html").exists()
    call("report", "outputs/quay_slab/results.nc")
    call(
        "export",
        "outputs/quay_slab",
        "--to",
        "map.geojson",
        "--year",
        21,
        "--variable",
        "area_loss",
    )
    assert (
        Path("outputs/quay_slab/report.html").exists()
        and '"year": 21' in Path("map.geojson").read_text()
    )


def test_studies_and_their_options(call):
    beam, quick = CASES / "reference_beam.toml", [*QUICK, "--no-report", "--out", "o"]
    assert "pf / none" in call(
        "compare", beam, "--models", "uniform, none", "--baseline", "none", *quick
    )
    assert (
        call(
            "sweep",
            beam,
            "--vary",
            "member.span=4 m,5 m",
            "--vary",
            "member.bars=2,3",
            "--quiet",
            *quick,
        )
        == ""
    )
    assert pitfield.open_results("o").pf.sizes == {"member_span": 2, "member_bars": 2, "year": 5}
    slab = CASES / "corroding_slab.toml"
    assert "gives β = 3 in year 2" in call(
        "calibrate", slab, "--vary", "variables.h.mean", "--beta", 3, "--year", 2, *quick
    )
    assert "525 / 565" in call("check", CASES / "marine_beam.toml")
    assert "[initiation]" in call(
        "fit", "chloride", CASES / "quay_cores.csv", "--skip-depth", "0.1 in"
    )
    assert Path("outputs/quay_cores/fits.csv").read_text().startswith("profile,")


def test_bad_input_exits_with_2_and_one_message(tmp_path):
    done = command("run", CASES / "reference_beam.toml", "--set", "member.spam=5", cwd=tmp_path)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert 'Did you mean "span"?' in done.stderr and not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    done = command("run", CASES / "reference_beam.toml", "--out", tmp_path / "file" / "out")
    assert (
        done.returncode == 1
        and "cannot be written" in done.stderr
        and "Traceback" not in done.stderr
    )


def test_a_full_disk_leaves_earlier_results_whole(tmp_path, monkeypatch):
    earlier = pitfield.run(CASES / "corroding_slab.toml", out=tmp_path)
    before = sorted(tmp_path.iterdir())

    def fill_up(self, path, **_):
        Path(path).write_bytes(b"half a file")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(xr.Dataset, "to_netcdf", fill_up)
    with pytest.raises(pitfield.PitfieldError, match="the disk is full"):
        pitfield.run(CASES / "corroding_slab.toml", out=tmp_path)
    assert (
        pitfield.open_results(tmp_path).identical(earlier) and sorted(tmp_path.iterdir()) == before
    )


def test_help_imports_nothing_heavy():
    script = (
        "import sys, pitfield.cli.commands; print({'numpy', 'pydantic', 'pint'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_console_without_greek_gets_the_names(tmp_path):
    plain = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = command(
        "run", CASES / "corroding_slab.toml", "--no-report", "--out", tmp_path, env=plain
    )
    assert "beta in year 50" in done.stdout and "?" not in done.stdout
