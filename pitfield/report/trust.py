"""Sentences on what most limits trust in a study, and on what it did not check."""

from collections.abc import Iterator

import xarray as xr

from pitfield.report.assumptions import models_of, uses_bundled_pit_law
from pitfield.report.inputs import understood
from pitfield.report.wording import capital, listed
from pitfield.results.schema import notes_of

_BUNDLED_PIT_LAW = (
    "The pit law is a paper's, from specimens in warm water, and overstates real losses: at equal "
    "mass loss its pit patterns take about twice the yield force that tested bars lose. For a real "
    'structure, use the model "localised".'
)
_DOUBTS = {  # by the words of the notes that raise them
    "contradict": "The observations contradict the model, so the forecast is in doubt.",
    "effective samples of": "The observations leave too few effective samples to rely on.",
    "for exact updating": "The surveys were too dense to be exact, which the errors leave out.",
}


def status(results: xr.Dataset) -> str:
    """What must stand before the verdict."""
    if results.attrs["status"] == "partial":
        return "Interrupted, so provisional. "
    return "Not converged, so provisional. " * (results.attrs["status"] != "converged")


def cautions(results: xr.Dataset) -> Iterator[str]:
    notes = " ".join(notes_of(results))
    if doubts := [doubt for words, doubt in _DOUBTS.items() if words in notes]:
        yield from (*doubts, "The notes say more.")
    if "audit_passed" in results and not results.audit_passed.all() and "audit" in notes:
        yield "The run failed its own audit, and may be further off than its errors say."
    if uses_bundled_pit_law(results):
        yield _BUNDLED_PIT_LAW


def unchecked(results: xr.Dataset) -> Iterator[str]:
    inputs = understood(results)
    if "pf" not in results:
        yield "Collapse: the case has no loads and no resistance, so this says nothing of safety."
        yield from ["Nor are cracking and spalling."] * ("spalled_share" not in results)
        return
    modes = [mode for mode in ("bending", "shear") if f"resistance.{mode}.model" not in inputs]
    cover = "strength lost by spalling" if "spalled_share" in results else "cracking, spalling"
    yield f"{capital(listed([*modes, cover, 'anchorage', 'fatigue']))}."


def basis(results: xr.Dataset) -> Iterator[str]:
    """Of a member."""
    inputs = understood(results)
    if "observations.0.kind" not in inputs:
        yield "No observations update the forecast: it rests on its inputs alone."
    if "pf" in results and models_of(results) == ["uniform"]:
        yield (
            "Uniform corrosion is optimistic: it predicts about three quarters of the loss of "
            "strength that is measured on corroded bars."
        )
    if "spalled_share" in results:
        yield "The years of cracking and spalling come from an empirical rule."
    yield "The errors shown are those of the sampling, and not of the models."
