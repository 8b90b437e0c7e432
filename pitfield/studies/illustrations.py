"""A few whole realisations, stored so that every figure can be redrawn from the results alone."""

import math
import re

import numpy as np
import xarray as xr

from pitfield.arrays import Array
from pitfield.case import units
from pitfield.case.corrosion import MODELS
from pitfield.case.grid import Grid
from pitfield.case.layers import STIRRUPS
from pitfield.case.layout import split_face
from pitfield.case.observations import ChlorideProfiles
from pitfield.member.simulator import Simulator
from pitfield.physics.pits import Pits, draw_patterns, visible_count
from pitfield.physics.residual_area import area_profile
from pitfield.results import schema
from pitfield.stochastic.streams import stream
from pitfield.studies.member_results import by_layer

_STREAM = 2
_TABLES = ("member", "initiation", "corrosion", "faces", "layers")
_REALISATIONS = 3
_CANDIDATES = 64  # to choose from by their weights, where there are observations
_MOST_VALUES = 6_000_000  # of the candidates, in each input
_PITS_SHOWN = 100
_THRESHOLDS = (1.0, 2.0, 3.0, 5.0)  # mm, as in Hackl & Köhler (2015), fig. 1b


def illustrations(simulator: Simulator) -> xr.Dataset:
    rng = stream(simulator.spec.run.seed, _STREAM)
    shown = _members(simulator, rng)
    if any(MODELS[model] == "pits" for model in simulator.models):
        shown = shown.merge(_pitted_element(simulator, rng))
    if cores := simulator.spec.observed(ChlorideProfiles):
        # It tells the report how old the member is at least; the table itself is not stored.
        age = max(float(one.table["age"].max()) for one in cores)
        shown["age_at_coring"] = (), age, {"long_name": "age at the latest core", "units": "year"}
    return shown


def _members(simulator: Simulator, rng: np.random.Generator) -> xr.Dataset:
    layout = simulator.layout
    count = _REALISATIONS
    if simulator.spec.observations:
        count = int(np.clip(_MOST_VALUES // simulator.cells, _REALISATIONS, _CANDIDATES))
    positions = None
    if simulator.chains:  # the last places of separate chains, which cost nothing more
        positions = simulator.chains.states[-1]
        count = len(positions)
    members, likelihood = simulator.sample_given_readings(count, rng, positions)
    likelihood = likelihood * simulator.inspections.likelihoods(members).prod(axis=1)
    order = np.argsort(rng.standard_exponential(count) / np.maximum(likelihood, 1e-300))
    chosen = order[:_REALISATIONS]

    def by_cell(values: Array, grid: Grid) -> Array:
        return np.broadcast_to(values[chosen], (_REALISATIONS, grid.cells))

    onset = np.hstack([by_cell(members.onset[layer], layer.grid) for layer in layout.layers])
    dims = ("realisation", "y", "x")
    onset_dims = ("realisation", "layer", "y", "x") if layout.is_layered else dims
    shown = schema.dataset(
        {
            "realisation": (["realisation"], np.arange(1, _REALISATIONS + 1)),
            "realisation_onset": (onset_dims, by_layer(layout, onset)),
        }
    )
    if layout.is_layered:
        bars = [
            one.bars * one.grid.rows * (1e3 if one.name == STIRRUPS else 1) for one in layout.layers
        ]
        shown["layer_bars"] = schema.variable("layer_bars", ("layer", "x"), bars)
    for path, (variable, sheet) in layout.drawn().items():
        if variable.field:
            name, kind = _short_name(path), variable.dimension
            unit = "% of binder" if kind == units.OF_BINDER else kind.usual
            label = name.replace("_", " ") + f" [{unit}]" * bool(unit)
            # UDUNITS knows neither binder nor the root of a year, so the label has the last word.
            cf_unit = {"% of binder": "percent", "mm/year^0.5": "mm", "": "1"}.get(unit, unit)
            values = (
                layout.grid.by_bar(by_cell(members.values[path], sheet.grid)) / kind.usual_scale
            )
            shown[f"realisation_{name}"] = (dims, values, {"long_name": label, "units": cf_unit})
    return shown


def _short_name(path: str) -> str:
    """Such as "cover", "uniform_rate" or "top_surface_chloride"."""
    shared, face = split_face(path)
    words = [one for one in [face, *shared.split(".")] if one and one not in _TABLES]
    return re.sub(r"\W", "_", "_".join(words), flags=re.ASCII)


def _pitted_element(simulator: Simulator, rng: np.random.Generator) -> xr.Dataset:
    assert simulator.spec.corrosion.pits is not None
    law, length = simulator.spec.corrosion.pits.law, simulator.layout.grid.element_length
    diameter = simulator.layout.mean(simulator.layout.layers[0], "bar_diameter")
    surface, years = math.pi * diameter * length, np.arange(1, simulator.years + 1)
    age = min(
        int(np.searchsorted(law.mean_count(surface, years), _PITS_SHOWN)) + 1, simulator.years
    )
    growth = float(law.growth(age))
    count = min(visible_count(law, diameter, length, growth), 20 * _PITS_SHOWN)
    drawn, _ = draw_patterns(law, diameter, length, np.array([count]), rng)
    pits = Pits(drawn.x, drawn.angle, drawn.depth * growth)
    thresholds = np.array(sorted({*_THRESHOLDS, law.threshold}))
    counts = np.transpose([law.mean_count(surface, years, depth) for depth in thresholds])
    shown = schema.dataset(
        {
            "pit_threshold": (["pit_threshold"], thresholds),
            "mean_deepest_pit": (["year"], law.mean_deepest(surface, years)),
            "mean_pit_count": (["year", "pit_threshold"], counts),
        }
    )
    if not len(pits.x) or law not in simulator.kinds:
        return shown
    cuts, areas = area_profile(pits, diameter, length, mouth_ratio=law.mouth_ratio)
    element = schema.dataset(
        {f"pit_{name}": (["pit"], values) for name, values in pits._asdict().items()}
        | {"cut": (["cut"], cuts), "cut_area": (["cut"], areas)}
    )
    element.cut_area.attrs |= {
        "age": np.int32(age),
        "diameter": diameter,
        "mouth_ratio": law.mouth_ratio,
    }
    return shown.merge(element)
