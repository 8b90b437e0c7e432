"""From a member's tally to the variables of its dataset, for one corrosion model."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from pitfield.arrays import Array
from pitfield.case.layout import Layout
from pitfield.case.observations import Inspection
from pitfield.errors import InputError, spans
from pitfield.member.checks import MODES, NAMES
from pitfield.reliability.member.solve import Solution
from pitfield.reliability.tally import Estimate
from pitfield.results import schema
from pitfield.results.indices import index_of, index_stderr, service_life
from pitfield.studies.condition import CLASSES

QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_MAP, _LAYERED_MAP = ("year", "y", "x"), ("year", "layer", "y", "x")
_SURPRISING = 0.01  # a chance under the prior that is worth a warning
_FEW_SAMPLES = 500


def model_results(solution: Solution, model: str) -> xr.Dataset:
    spec, tally = solution.problem.spec, solution.tally
    layout = solution.problem.simulator.layout
    grid, run = layout.grid, spec.run
    contents: dict[str, tuple[Sequence[str], Any]] = {}

    def estimate(name: str) -> Estimate:
        return tally[f"{model}/{name}"]

    def add(name: str, dims: Sequence[str], value: Array, stderr: Array) -> None:
        contents[name], contents[f"{name}_stderr"] = (dims, value), (dims, stderr)

    if not estimate("survival").value > 0:
        raise InputError(
            "observations: no sampled member agrees with all of them, so they cannot be used. "
            "Check them, and the case's distributions."
        )
    pf, annual = _probabilities(solution, estimate("pf"), estimate("pf_annual"))
    for suffix, (value, stderr) in (("", pf), ("_annual", annual)):
        add(f"pf{suffix}", ["year"], value, stderr)
        add(f"beta{suffix}", ["year"], index_of(value), index_stderr(index_of(value), stderr))
    if f"{model}/ratio" in tally:
        add(
            "pf_ratio",
            ["year"],
            *(one * estimate("ratio_scale").value for one in estimate("ratio")),
        )

    location = estimate("failure_location")
    add("failure_location", _MAP, *(grid.by_bar(one) / grid.bars_per_strip for one in location))
    add(
        "pf_section",
        _MAP,
        *map(grid.by_bar, _sections_alone(estimate("section_share"), pf, location)),
    )
    add("failure_mode", ["year", "mode"], *estimate("failure_mode"))
    squared, error = estimate("squared_distance")
    add(
        "failure_spread",
        ["year"],
        np.sqrt(squared) / 1e3,
        error / np.maximum(2e3 * np.sqrt(squared), 1e-9),
    )
    for name in ("p_initiated", "area_loss"):
        value, stderr = estimate(name)
        dims = _LAYERED_MAP if layout.is_layered else _MAP
        add(name, dims, by_layer(layout, np.clip(value, 0, 1)), by_layer(layout, stderr))
    if layout.is_layered:
        for name in ("layer_corroding_share", "layer_area_loss"):
            add(name, ["year", "layer"], *estimate(name))
    if spec.has_signs:
        add("failure_mechanism", ["year", "mechanism"], *estimate("failure_mechanism"))
        add("mechanism_location", ["year", "mechanism", "x"], *estimate("mechanism_location"))
    for name in ("mean_area_loss", "corroding_share"):
        add(name, ["year"], *estimate(name))
    for name in ("area_loss_distribution", "corroding_share_distribution"):
        add(name, ["year", "share"], *(np.maximum(one, 0) for one in estimate(name)))
    add(
        "corroding_share_quantile",
        ["year", "quantile"],
        *_quantiles(estimate("corroding_share_cdf")),
    )
    onsets = estimate("onset_among_failures")
    add("onset_among_failures", ["year"], *(one[:-1] for one in onsets))
    add("failures_before_onset", [], *(one[-1] for one in onsets))

    life = service_life([(*pf, run.target_beta), (*annual, run.target_beta_annual)])
    contents |= {name: ([], value) for name, value in life.items()}
    if solution.problem.spec.observations:
        contents["effective_samples"] = [], _effective_samples(solution, model)
    coordinates = {
        "year": np.arange(1, run.years + 1),
        "y": grid.bar_y / 1e3,
        "x": grid.x / 1e3,
        "share": np.arange(CLASSES) / (CLASSES - 1),
        "quantile": QUANTILES,
    }
    results = schema.dataset(contents | {name: ([name], one) for name, one in coordinates.items()})
    results.x.attrs |= {"spacing": grid.element_length / 1e3, "extent": grid.span / 1e3}
    results.y.attrs |= {"spacing": grid.width / grid.bars / 1e3, "extent": grid.width / 1e3}
    if layout.is_layered:
        names = [layer.name for layer in layout.layers]
        results.coords["layer"] = schema.labels("layer", names, "layer of bars")
    if spec.has_signs:
        results.coords["mechanism"] = schema.labels("mechanism", NAMES, "way in which it fails")
    return results.assign_coords(mode=schema.labels("mode", MODES, "failure mechanism"))


def by_layer(layout: Layout, by_cell: Array) -> Array:
    """(..., layer, bar, x) from the cells of one layer after another; no layer if none is named."""
    ends = np.cumsum([layer.grid.cells for layer in layout.layers])
    maps = [layout.grid.by_bar(one) for one in np.split(by_cell, ends[:-1], axis=-1)]
    return np.stack(maps, axis=-3) if layout.is_layered else maps[0]


def _probabilities(solution: Solution, pf: Estimate, annual: Estimate) -> tuple[Estimate, Estimate]:
    spec = solution.problem.spec
    value = np.clip(pf.value, 0, 1)
    # Once next to nothing survives, the annual probability is a ratio of rounding errors.
    gone = np.append(False, value[:-1] > 1 - 1e-10)
    yearly, yearly_error = (np.where(gone, np.nan, one) for one in annual)
    # A count of no failures is not exact: its error is given as the weight of one failure.
    forecast = np.arange(len(value)) >= spec.survived
    floor = forecast * (spec.run.method == "crude") / solution.tally.samples
    return (
        Estimate(value, np.where(value == 0, floor, pf.stderr)),
        Estimate(np.clip(yearly, 0, 1), np.where(yearly == 0, floor, yearly_error)),
    )


def _sections_alone(share: Estimate, pf: Estimate, location: Estimate) -> Estimate:
    """From a subsample's share of pf, kept between the bounds that the whole sample sets."""
    total, fraction = pf.value[:, None], np.nan_to_num(share.value)
    value = np.maximum.accumulate(np.clip(fraction * total, location.value, np.maximum(total, 0)))
    stderr = np.hypot(np.nan_to_num(share.stderr, nan=1.0) * total, fraction * pf.stderr[:, None])
    return Estimate(
        value, np.where(value > location.value, stderr, np.maximum(stderr, location.stderr))
    )


def _quantiles(cdf: Estimate) -> Estimate:
    shares = np.arange(CLASSES) / (CLASSES - 1)

    def at(errors: float) -> Array:
        curves = np.maximum.accumulate(cdf.value + errors * cdf.stderr, axis=1) + 1e-12 * shares
        return np.array([np.interp(QUANTILES, curve, shares) for curve in curves])

    return Estimate(at(0), (at(-1) - at(1)) / 2)


def _effective_samples(solution: Solution, model: str) -> float:
    squares, total = solution.tally.sums[f"{model}/weights"][:2]
    return float(total**2 / squares) if squares else 0.0


def model_notes(solution: Solution, model: str, results: xr.Dataset) -> Iterator[str]:
    """What explains each zero, infinity and NaN, and what casts doubt on the observations."""
    spec, tally, years = solution.problem.spec, solution.tally, results.year.to_numpy()
    of = f" with {model}" * (len(solution.problem.models) > 1)
    if (unseen := years[(results.pf.to_numpy() == 0) & (years > spec.survived)]).size:
        bound = (
            f"below about {3 / tally.samples:.1g}"
            if spec.run.method == "crude"
            else "too small to find"
        )
        yield (
            f"No sample failed{of} by {spans(unseen)}: pf is {bound}. It is stored as 0, beta as "
            "infinite, and what describes those failures as NaN."
        )
    annual, changes = results.pf_annual.to_numpy(), model != "none" and spec.run.method == "fast"
    if changes and (still := years[(annual == 0) & (results.pf.to_numpy() > 0)]).size:
        yield (
            f"No sample{of} first failed in {spans(still)}, so pf_annual is stored as 0 there. It "
            "may be small rather than 0."
            + " Set run.target_beta_annual to seek it."
            * (spec.run.target_beta_annual is None)
        )
    if (gone := years[np.isnan(results.pf_annual.to_numpy())]).size:
        yield f"No sample{of} survives into {spans(gone)}, so pf_annual is NaN there."
    if spec.observations:
        yield from _observation_notes(solution, model)


def _observation_notes(solution: Solution, model: str) -> Iterator[str]:
    spec, tally = solution.problem.spec, solution.tally
    conditioner = solution.problem.simulator.conditioner
    if conditioner and chdtrc(conditioner.count, conditioner.surprise) < _SURPRISING / 10:
        distance = (conditioner.surprise / conditioner.count) ** 0.5
        yield (
            f"The readings contradict the prior: they lie {distance:.1f} "
            "times as far from it as its scatter and their error allow. Check their units and "
            "error, and the case's distributions and correlation lengths."
        )
    for one, chance in zip(
        spec.observed(Inspection), tally[f"{model}/inspections"].value, strict=True
    ):
        # Only a false alarm, or a miss, could explain it.
        unexplained = one.false_alarm if one.found else 1 - one.detection
        explained = one.detection if one.found else 1 - one.false_alarm
        if (chance - unexplained) / (explained - unexplained) < _SURPRISING:
            yield (
                f"The inspection of year {one.year} contradicts the prior, which gives what it "
                f"{'found' if one.found else 'did not find'} a chance of under 1 %. Check the case."
            )
    if (chance := float(tally[f"{model}/survival"].value)) < 5 * _SURPRISING:
        yield (
            f"Survival to year {spec.survived} contradicts the prior, which gives it a chance of "
            f"{chance:.1g}."
        )
    if (effective := _effective_samples(solution, model)) < min(_FEW_SAMPLES, tally.samples / 20):
        yield (
            f"The observations leave only {effective:.0f} effective samples of {tally.samples:,}, "
            "so the results and their errors are unreliable. Use more samples."
        )
