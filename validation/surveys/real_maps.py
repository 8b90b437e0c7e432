"""python -m validation.surveys.real_maps FOLDER

Fits and runs two measured half-cell maps, on members that are assumed. Writes their reports to
outputs/. The slabs are FHWA's (CC0), and the deck is Rutgers University's, for FHWA's LTBP.
"""

import argparse
import tomllib
from pathlib import Path

import pitfield
from validation.surveys.slab import Slab

_YEAR = 20
#: The files state neither their electrode nor, for the slabs, any unit.
_MAPS = {
    "half_cell_slabs.xls": (
        {"sheet": "SLAB1", "units": {"x": "1 in", "y": "in", "potential": "mV"}},
        Slab(columns=6, element=100.0, bars=8, bars_per_strip=8, length=500.0, years=40),
    ),
    "half_cell_deck.csv": (
        {},
        Slab(columns=134, element=600.0, bars=60, bars_per_strip=60, length=2000.0, years=40),
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Runs two measured half-cell maps.")
    parser.add_argument("folder", type=Path, help=f"holds {' and '.join(_MAPS)}")
    folder = parser.parse_args().folder.resolve()
    for name, (hints, slab) in _MAPS.items():
        fit = pitfield.fit_half_cell(folder / name, **hints)
        survey = tomllib.loads(fit.toml)["observations"][0]
        survey |= {"year": _YEAR, "table": {"file": str(folder / name), **hints}}
        results = pitfield.run(pitfield.load_case(slab.document([survey], collapse=False)))
        pitfield.write_report(results, Path("outputs", Path(name).stem))
        then = results.sel(year=_YEAR)
        print(
            f"{name}: {results.attrs['status']}. Corroding in year {_YEAR}:",
            f"{then.corroding_share:.3f} ± {then.corroding_share_stderr:.3f},",
            f"and {then.corroding_share_prior:.3f} before the survey.",
        )


if __name__ == "__main__":
    main()
