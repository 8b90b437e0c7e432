"""When and where a corroding reinforced-concrete member will fail.

The names below, and the functions of `pitfield.figures`, are the public interface. They are
imported on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pitfield.errors import InputError, Interrupted, PitfieldError, PitfieldWarning
from pitfield.version import VERSION as __version__

if TYPE_CHECKING:
    from pitfield import figures
    from pitfield.case.common import Case
    from pitfield.case.loading import load_case
    from pitfield.fitting.bars import fit_bars
    from pitfield.fitting.chloride import fit_chloride
    from pitfield.fitting.cover import fit_cover
    from pitfield.fitting.half_cell import fit_half_cell
    from pitfield.fitting.pits import fit_pits
    from pitfield.physics.localised import weakest_loss
    from pitfield.physics.pits import PitLaw, Pits, generate_pits
    from pitfield.physics.residual_area import area_profile, least_area
    from pitfield.physics.targets import ANNUAL_TARGETS, assessment_interval, convert_beta
    from pitfield.report.page import write_report
    from pitfield.results.exports import export
    from pitfield.results.netcdf import open_results, save_results
    from pitfield.simulation.simulate import simulate
    from pitfield.studies.calibrate import calibrate
    from pitfield.studies.run import compare, run
    from pitfield.studies.sweep import sweep

_HOMES = {
    "case.common": ["Case"],
    "case.loading": ["load_case"],
    "fitting.bars": ["fit_bars"],
    "fitting.chloride": ["fit_chloride"],
    "fitting.cover": ["fit_cover"],
    "fitting.half_cell": ["fit_half_cell"],
    "fitting.pits": ["fit_pits"],
    "physics.localised": ["weakest_loss"],
    "physics.pits": ["PitLaw", "Pits", "generate_pits"],
    "physics.residual_area": ["area_profile", "least_area"],
    "physics.targets": ["ANNUAL_TARGETS", "assessment_interval", "convert_beta"],
    "report.page": ["write_report"],
    "results.exports": ["export"],
    "results.netcdf": ["open_results", "save_results"],
    "simulation.simulate": ["simulate"],
    "studies.calibrate": ["calibrate"],
    "studies.run": ["compare", "run"],
    "studies.sweep": ["sweep"],
}

__all__ = [
    "ANNUAL_TARGETS",
    "Case",
    "InputError",
    "Interrupted",
    "PitLaw",
    "PitfieldError",
    "PitfieldWarning",
    "Pits",
    "__version__",
    "area_profile",
    "assessment_interval",
    "calibrate",
    "compare",
    "convert_beta",
    "export",
    "figures",
    "fit_bars",
    "fit_chloride",
    "fit_cover",
    "fit_half_cell",
    "fit_pits",
    "generate_pits",
    "least_area",
    "load_case",
    "open_results",
    "run",
    "save_results",
    "simulate",
    "sweep",
    "weakest_loss",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module("pitfield.figures")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pitfield.{module}"), name)
    raise AttributeError(f"module 'pitfield' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
