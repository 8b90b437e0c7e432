"""What a reader who signs the report must accept, for the models that this study used."""

import re
from collections.abc import Iterator

import xarray as xr

from pitfield.report.inputs import understood
from pitfield.report.series import is_point
from pitfield.report.wording import named

_CORROSION = {
    "pit_pattern": ("each element keeps the least area that all its pits together leave."),
    "deepest_pit": "each element loses only the section through its deepest pit.",
    "smeared": "the steel that the pits remove is spread evenly along the element.",
    "uniform": "the bar's radius shrinks evenly once corrosion starts.",
    "pitting_factor": (
        "each element has one hemispherical pit, a Gumbel factor deeper than the mean penetration."
    ),
    "localised": (
        "the steel that uniform loses goes as general attack plus pits, and an element "
        "keeps its least effective area. The defaults come from tensile tests of bars of 6 to "
        "25 mm, most of them corroded by impressed current."
    ),
    "own": "the loss of each bar comes from the user's corrosion.function.",
    "none": "the steel stays intact, whether or not corrosion starts.",
}
_SURVEYS = {
    "half_cell": (
        "A half-cell potential is normal, with one law over corroding steel and one over passive "
        "steel. It tells whether corrosion has started, and not how fast it goes."
    ),
    "cracks": (
        "A crack that was seen is taken as one from corrosion, but for the survey's chance of a "
        "false alarm. A place without a row counts as not surveyed."
    ),
    "delamination": (
        "Delamination is taken as the state that the forecast calls spalled, and is found with the "
        "survey's chances of detection and of a false alarm."
    ),
    "current": (
        "A measured corrosion current is lognormal: about the model's current in that year where "
        "the steel corrodes, and by the passive law where it does not."
    ),
    "section_loss": (
        "A measured section loss is the mean along an element, and not that in a pit. Its error "
        "is normal."
    ),
}
_WITH_STIRRUPS = ("variable_angle_truss", "own")
_METHODS = {
    "form": (
        "FORM replaces the limit state by a plane at each design point. It has no sampling error, "
        "but is not exact."
    ),
    "breitung": "Breitung's formula corrects FORM for curvature, and is best at a large index.",
    "tvedt": "Tvedt's formula corrects FORM for curvature with three terms.",
    "importance_sampling": (
        "Importance sampling is centred on the design points that were found, and checks itself "
        "with a wider sample."
    ),
    "cornell": "Cornell's index is mean(g)/std(g). It is far from -Φ⁻¹(pf) when g is skewed.",
}


def assumptions(results: xr.Dataset) -> Iterator[str]:
    inputs = understood(results)
    if is_point(results):
        yield (
            "The limit state is checked at one point and in each year by itself; failure is where "
            "it is below 0."
        )
        yield from (_METHODS[one] for one in results.method.to_numpy().flat if one in _METHODS)
    else:
        yield from _of_member(results, inputs)
    yield "Correlations are those of the underlying Gaussian variables."
    yield (
        "Standard errors measure the sampling alone, and not the uncertainty of the models or "
        "their inputs."
    )


def _of_collapse(results: xr.Dataset, inputs: dict[str, str]) -> Iterator[str]:
    yield (
        "The member fails when any one section does. The bars of a section act together, and each "
        "year is checked at its end."
    )
    yield from _of_load_effects(results, inputs)
    if "member.bars_per_strip" in inputs:
        yield "Strips share none of their load with their neighbours."
    if "layer" in results.dims:
        yield (
            "A layer counts in full wherever it is given, with no allowance for anchorage. Steel "
            "in compression is left out, and each face has its own random fields."
        )
    stirrups = ", stirrups" * (inputs.get("resistance.shear.model") not in _WITH_STIRRUPS)
    ductility = ", loss of ductility" * ("corrosion.brittle_from" not in inputs)
    cover = "Strength lost by spalling" if "spalled_share" in results else "Cracking, spalling"
    yield f"The steel yields. {cover}{ductility}, fatigue{stirrups} and repairs are not modelled."


def _of_member(results: xr.Dataset, inputs: dict[str, str]) -> Iterator[str]:
    if "pf" in results:
        yield from _of_collapse(results, inputs)
    else:
        yield "Only durability is assessed, at the end of each year. Repairs are not modelled."
    models = models_of(results)
    yield from (f'With the model "{named(model)}", {_CORROSION[model]}' for model in models)
    yield from _of_corroded_steel(inputs)
    for path in (path for path in inputs if path.endswith(".function")):
        if path != "corrosion.function" or "own" in models:
            yield f"{path} is the user's own {inputs[path]}, which pitfield has not validated."
    if {"pit_pattern", "deepest_pit", "smeared"} & set(models):
        yield (
            f"A pit is a spheroid whose mouth radius is {inputs['corrosion.pits.mouth_ratio']} "
            "times its depth. The result depends strongly on that, and on the elements' length."
        )
        if uses_bundled_pit_law(results):
            yield (
                "The pit law was fitted to specimens in warm water, not to bars in concrete, and "
                "its units are inferred."
            )
    if "spalled_share" in results:
        yield from _of_cracking(results, inputs)
    kinds = {kind for path, kind in inputs.items() if re.fullmatch(r"observations.\d+.kind", path)}
    yield from (text for kind, text in _SURVEYS.items() if kind in kinds)
    if kinds & set(_SURVEYS):
        yield (
            "A survey tells of the outermost bars, and its readings within one cell count as one."
            + " So do those within each square of the size that the survey gives."
            * any(path.endswith(".count_as_one") for path in inputs)
        )
    if "effective_samples" in results:
        effective = float(results.effective_samples.min())
        yield (
            "The forecast is conditional on the observations, whose errors are taken as "
            f"independent. They leave {effective:,.0f} effective samples."
        )


def _of_cracking(results: xr.Dataset, inputs: dict[str, str]) -> Iterator[str]:
    if "cracking.first_crack" in inputs:
        yield "The cover cracks when the bar has lost the radius that the case gives."
    else:
        yield (
            "The cover cracks when the bar has lost 7.53 + 9.32·cover/diameter µm of its radius. "
            "The formula is that of Alonso et al. (1998), taken at second hand and not checked "
            "against their paper."
        )
    yield (
        "The crack opens from 0.05 mm in proportion to the radius lost since, and the cover counts "
        "as spalled at the width that the case gives. Steel lost in pits counts as if lost evenly."
    )
    yield (
        "Only the outermost bars crack a face, each cell by itself. Cracks and spalls do not speed "
        "up corrosion, and cracks from loads or shrinkage are not modelled."
    )
    if "limit" in results.coords:
        yield (
            "A limit is reached in the first year in which the chance that so large a share is "
            "damaged exceeds its p, or that of its index β."
        )


def models_of(results: xr.Dataset) -> list[str]:
    for dim in ("model", "corrosion_model"):
        if dim in results.coords:
            return list(results[dim].to_numpy().flat)
    return [understood(results).get("corrosion.model", "none")]


def uses_bundled_pit_law(results: xr.Dataset) -> bool:
    inputs = understood(results)
    law = inputs.get("corrosion.pits.location"), inputs.get("corrosion.pits.shape")
    has_pits = {"pit_pattern", "deepest_pit", "smeared"} & set(models_of(results))
    return bool(has_pits) and law == ("0.007041 mm", "-0.513")


def _of_corroded_steel(inputs: dict[str, str]) -> Iterator[str]:
    if "corrosion.uniform.decay" in inputs:
        yield "The rate of uniform corrosion is that one year after onset, and falls with time."
    if "corrosion.brittle_from" in inputs:
        yield (
            f"A bar that has lost a share of {inputs['corrosion.brittle_from']} of its area breaks "
            "at its yield force. A section's bars, or the legs across a crack, carry one stress."
        )
    if "resistance.bending.corrosion_error" in inputs:
        yield "A section's moment falls by a further factor exp(-corrosion error × its area loss)."


def _of_load_effects(results: xr.Dataset, inputs: dict[str, str]) -> Iterator[str]:
    elastic = (
        "Nothing is redistributed, so for an indeterminate structure failure means the first "
        "yielding section, not collapse."
    )
    if "loads.effects" in inputs:
        in_tension = ", and the modelled bars are taken to be in tension at every section"
        in_tension *= "layer" not in results.dims
        yield f"Load effects come from the user's table{in_tension}. {elastic}"
    elif "," in inputs.get("member.spans", ""):
        yield f"The member is continuous over simple supports, with one stiffness. {elastic}"
    else:
        yield "The span is simply supported."
    if any(".pattern." in path for path in inputs):
        yield "A pattern stands at its worst for each section, with one factor for all sections."
    elif "loads.effects" not in inputs:
        yield "Every load lies evenly on the whole member."
