"""Nothing solved is lost to a locked file, or to a folder that netCDF cannot spell."""

from pathlib import Path

import netCDF4
import pytest
import xarray as xr

import pitfield
from tests.helpers import SITE, case

SHORT = {"run.years": 3, "run.samples": 48, "site": SITE}


def lock(monkeypatch, *endings):
    def as_on_windows(method):
        def refusing(*paths, **options):
            if paths[-1].name.endswith(endings) and paths[-1].exists():
                raise PermissionError(13, "Access is denied")
            return method(*paths, **options)

        return refusing

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, as_on_windows(getattr(Path, name)))


def test_results_go_beside_a_locked_file(tmp_path, monkeypatch):
    earlier = pitfield.run(case("strauss_anchor"), samples=500, out=tmp_path)
    page = pitfield.write_report(earlier, tmp_path).read_bytes()
    lock(monkeypatch, "results.nc", ".npz", "report.html")
    with pytest.warns(pitfield.PitfieldWarning, match="is locked.*results-2.nc"):
        later = pitfield.run(case("strauss_anchor"), samples=900, out=tmp_path)
    assert pitfield.open_results(tmp_path).identical(earlier)
    assert pitfield.open_results(tmp_path / "results-2.nc").equals(later)
    with pytest.warns(pitfield.PitfieldWarning, match="is locked.*report-2.html"):
        assert pitfield.write_report(later, tmp_path).read_bytes() != page
    assert (tmp_path / "report.html").read_bytes() == page


def test_a_sweeps_run_goes_beside_a_locked_one(tmp_path, monkeypatch):
    beam, bars = case("marine_beam", SHORT), {"member.element_length": ["1 m", "2 m"]}
    pitfield.sweep(beam, bars, out=tmp_path)
    lock(monkeypatch, "run-002.nc")
    with pytest.warns(pitfield.PitfieldWarning, match="is locked.*run-002-2.nc"):
        pitfield.sweep(beam, bars, out=tmp_path, seed=2)
    seeds = {one.stem: pitfield.open_results(one).seed for one in tmp_path.glob("runs/*.nc")}
    assert seeds == {"run-001": "2", "run-002": "1", "run-002-2": "2"}


class AsOnWindows(netCDF4.Dataset):
    """It must outlive its datasets and leave none half made, or their clean-up spoils the heap."""

    def __new__(cls, name, *arguments, **options):
        if not str(name).isascii():
            raise PermissionError(13, "Permission denied")
        return super().__new__(cls)


@pytest.mark.parametrize("may_link", [True, False])
def test_folders_with_accents_where_netcdf_cannot_open_them(tmp_path, monkeypatch, may_link):
    def refuse(*_):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(netCDF4, "Dataset", AsOnWindows)
    if not may_link:
        monkeypatch.setattr(Path, "symlink_to", refuse)
    folder, beam = tmp_path / "Brücke Plön 桥", case("marine_beam", SHORT)
    results = pitfield.run(beam, out=folder)
    with pytest.raises(PermissionError):
        xr.load_dataset(folder / "results.nc")
    assert pitfield.open_results(folder).identical(results)
    assert pitfield.export(folder, folder / "kartē.nc").stat().st_size > 1000
    with pytest.raises(pitfield.InputError, match="holds results"):
        pitfield.export(folder, folder / "results.nc")
    with pitfield.simulate(beam, 3, to=folder / "Träger.nc") as members:
        assert members.onset.equals(pitfield.simulate(beam, 3).onset)
