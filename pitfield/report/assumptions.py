"""What a reader who signs the report must accept, for the models that this study used."""

import json
from collections.abc import Iterator

import xarray as xr

_CORROSION = {
    "pit_pattern": (
        "pit_pattern: each element keeps the least area that all its pits together leave."
    ),
    "deepest_pit": "deepest_pit: each element loses only the section through its deepest pit.",
    "smeared": "smeared: the steel that the pits remove is spread evenly along the element.",
    "uniform": "uniform: the bar's radius shrinks evenly once corrosion starts.",
    "pitting_factor": (
        "pitting_factor: each element has one hemispherical pit, a Gumbel factor deeper than the "
        "mean penetration."
    ),
    "localised": (
        "localised: the steel that uniform loses goes as general attack plus pits, and an element "
        "keeps its least effective area. The defaults come from tensile tests of bars of 6 to "
        "25 mm, most of them corroded by impressed current."
    ),
    "own": "own: the loss of each bar comes from the user's corrosion.function.",
    "none": "none: the steel stays intact, whether or not corrosion starts.",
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
    inputs = dict(json.loads(results.attrs["inputs"]))
    if "method" in results.dims:
        yield (
            "The limit state is checked at one point and in each year by itself; failure is where "
            "it is below 0."
        )
        yield from (_METHODS[method] for method in results.method.to_numpy() if method in _METHODS)
    else:
        yield from _of_member(results, inputs)
    yield "Correlations are those of the underlying Gaussian variables."
    yield (
        "Standard errors measure the sampling alone, and not the uncertainty of the models or "
        "their inputs."
    )


def _of_member(results: xr.Dataset, inputs: dict[str, str]) -> Iterator[str]:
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
    yield (
        f"The steel yields. Cracking, spalling{ductility}, fatigue{stirrups} and repairs "
        "are not modelled."
    )
    models = _models(results, inputs)
    yield from (_CORROSION[model] for model in models)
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
    if "effective_samples" in results:
        effective = float(results.effective_samples.min())
        yield (
            "The forecast is conditional on the observations, whose errors are taken as "
            f"independent. They leave {effective:,.0f} effective samples."
        )


def _models(results: xr.Dataset, inputs: dict[str, str]) -> list[str]:
    named = [results[dim] for dim in ("model", "corrosion_model") if dim in results.coords]
    return list(named[0].to_numpy().flat) if named else [inputs.get("corrosion.model", "none")]


def uses_bundled_pit_law(results: xr.Dataset) -> bool:
    inputs = dict(json.loads(results.attrs.get("inputs", "[]")))
    law = inputs.get("corrosion.pits.location"), inputs.get("corrosion.pits.shape")
    has_pits = {"pit_pattern", "deepest_pit", "smeared"} & set(_models(results, inputs))
    return bool(has_pits) and law == ("0.007041 mm", "-0.513")


def _of_corroded_steel(inputs: dict[str, str]) -> Iterator[str]:
    if "corrosion.uniform.decay" in inputs:
        yield "The rate of [corrosion.uniform] is that one year after onset, and falls with time."
    if "corrosion.brittle_from" in inputs:
        yield (
            f"A bar that has lost a share of {inputs['corrosion.brittle_from']} of its area breaks "
            "at its yield force. A section's bars, or the legs across a crack, carry one stress."
        )
    if "resistance.bending.corrosion_error" in inputs:
        yield "A section's moment falls by a further factor exp(-corrosion_error × its area loss)."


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
