"""From a member's tally to the variables of its dataset, for one corrosion model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pitfield.arrays import Array
from pitfield.case.layout import Layout
from pitfield.errors import InputError
from pitfield.member.checks import MODES, NAMES
from pitfield.reliability.member import chained
from pitfield.reliability.member.solve import Solution
from pitfield.reliability.tally import Estimate
from pitfield.results import schema
from pitfield.results.indices import index_of, index_stderr, service_life
from pitfield.studies.damage import DAMAGES
from pitfield.studies.influences import influence_results
from pitfield.studies.shares import CLASSES, QUANTILES, quantiles


def model_results(solution: Solution, model: str) -> xr.Dataset:
    spec, found = solution.simulator.spec, _Variables(solution, model)
    if not found.estimate("survival").value > 0:
        raise InputError(
            "observations: no sampled member agrees with all of them, so they cannot be used. "
            "Check them, and the case's distributions."
        )
    if spec.may_fail:
        found.add_failures()
    found.add_corrosion()
    if spec.cracking:
        found.add_damage()
    if spec.owners_limits:
        found.add_limits()
    if spec.observations:
        found.add_observed()
    results = schema.dataset(found.contents).merge(influence_results(solution, model))
    return _with_coordinates(results, solution.simulator.layout)


class _Variables:
    def __init__(self, solution: Solution, model: str) -> None:
        self.solution, self.model, self.layout = solution, model, solution.simulator.layout
        self.contents: dict[str, tuple[Sequence[str], Any]] = {}
        spec = self.layout.spec
        self.of_maps = "year" if len(spec.map_years) == spec.run.years else "map_year"

    def estimate(self, name: str) -> Estimate:
        return self.solution.tally[f"{self.model}/{name}"]

    def add(self, name: str, dims: Sequence[str], given: Sequence[Array] | None = None) -> None:
        """An estimate with its error: the `given` one, or else that of the tally."""
        value, stderr = given or self.estimate(name)
        self.contents[name], self.contents[f"{name}_stderr"] = (dims, value), (dims, stderr)

    def add_map(self, name: str) -> None:
        layout = self.layout
        value, stderr = (one.astype(layout.spec.map_type) for one in self.estimate(name))
        dims = [self.of_maps, *["layer"] * layout.is_layered, "y", "x"]
        self.add(name, dims, [by_layer(layout, np.clip(value, 0, 1)), by_layer(layout, stderr)])

    def add_sections(self, name: str, given: Estimate, parts: int = 1) -> None:
        """Each bar shows the value of its section, or one of some equal `parts` of it."""
        grid, kind = self.layout.grid, self.layout.spec.map_type
        maps = [grid.by_bar((one / parts).astype(kind)) for one in given]
        self.add(name, [self.of_maps, "y", "x"], maps)

    def add_share(self, name: str, *dims: str) -> None:
        self.add(name, ["year", *dims])
        classes = [np.maximum(one, 0) for one in self.estimate(f"{name}_distribution")]
        self.add(f"{name}_distribution", ["year", *dims, "share"], classes)
        self.add(
            f"{name}_quantile", ["year", *dims, "quantile"], quantiles(self.estimate(f"{name}_cdf"))
        )

    def add_failures(self) -> None:
        grid, spec, estimate = self.layout.grid, self.layout.spec, self.estimate
        pf, annual = _probabilities(self.solution, estimate("pf"), estimate("pf_annual"))
        for suffix, (value, stderr) in (("", pf), ("_annual", annual)):
            self.add(f"pf{suffix}", ["year"], [value, stderr])
            beta = index_of(value)
            self.add(f"beta{suffix}", ["year"], [beta, index_stderr(beta, stderr)])
        if f"{self.model}/ratio" in self.solution.tally:
            scale = estimate("ratio_scale").value
            self.add("pf_ratio", ["year"], [one * scale for one in estimate("ratio")])

        location = estimate("failure_location")
        self.add_sections("failure_location", location, grid.bars_per_strip)
        followed = float(estimate("followed").value) * self.solution.tally.samples
        then = Estimate(*(one[spec.map_years - 1] for one in pf))
        alone = _sections_alone(estimate("section_share"), then, location, followed)
        self.add_sections("pf_section", alone)
        self.add("failure_mode", ["year", "mode"])
        squared, error = estimate("squared_distance")
        spread = np.sqrt(squared)
        self.add("failure_spread", ["year"], [spread / 1e3, error / np.maximum(2e3 * spread, 1e-9)])
        if spec.has_signs:
            self.add("failure_mechanism", ["year", "mechanism"])
            self.add("mechanism_location", ["year", "mechanism", "x"])
        onsets = estimate("onset_among_failures")
        self.add("onset_among_failures", ["year"], [one[:-1] for one in onsets])
        self.add("failures_before_onset", [], [one[-1] for one in onsets])
        life = service_life([(*pf, spec.run.target_beta), (*annual, spec.run.target_beta_annual)])
        self.contents |= {name: ([], value) for name, value in life.items()}

    def add_corrosion(self) -> None:
        self.add_map("p_initiated")
        self.add_map("area_loss")
        self.add_share("corroding_share")
        self.add("mean_area_loss", ["year"])
        classes = [np.maximum(one, 0) for one in self.estimate("area_loss_distribution")]
        self.add("area_loss_distribution", ["year", "share"], classes)
        if self.layout.is_layered:
            self.add("layer_corroding_share", ["year", "layer"])
            self.add("layer_area_loss", ["year", "layer"])

    def add_damage(self) -> None:
        for state in DAMAGES:
            self.add_map(f"p_{state}")
            self.add_share(f"{state}_share")
            if self.layout.is_layered:
                self.add_share(f"face_{state}_share", "face")

    def add_limits(self) -> None:
        allowed = np.array([one.allowed for one in self.layout.spec.owners_limits])
        value, stderr = self.estimate("limit_probability")
        self.add("limit_probability", ["year", "limit"], [np.clip(value, 0, 1), stderr])
        self.contents["limit_allowed"] = ["limit"], allowed
        curves = zip(value.T, stderr.T, index_of(allowed), strict=True)
        lives = [service_life([curve]) for curve in curves]
        for name in lives[0]:
            renamed = name.replace("service_life", "limit_year")
            self.contents[renamed] = ["limit"], [one[name] for one in lives]

    def add_observed(self) -> None:
        self.contents["effective_samples"] = [], effective_samples(self.solution, self.model)
        if f"{self.model}/reading_predicted" in self.solution.tally:
            self.add("reading_predicted", ["reading"])


def _with_coordinates(results: xr.Dataset, layout: Layout) -> xr.Dataset:
    grid, spec = layout.grid, layout.spec
    numbers = {
        "year": np.arange(1, spec.run.years + 1),
        "y": grid.bar_y / 1e3,
        "x": grid.x / 1e3,
        "share": np.arange(CLASSES) / (CLASSES - 1),
        "quantile": QUANTILES,
    }
    if "map_year" in results.dims:
        numbers["map_year"] = spec.map_years
    labels = {
        "layer": ([layer.name for layer in layout.layers], "layer of bars"),
        "face": (list(layout.faces), "face of the member"),
        "limit": ([one.label for one in spec.owners_limits], "limit on the damage"),
        "mechanism": (NAMES, "way in which it fails"),
        "mode": (MODES, "failure mechanism"),
    }
    results.coords.update(
        {name: schema.variable(name, [name], one) for name, one in numbers.items()}
    )
    results.x.attrs |= {"spacing": grid.element_length / 1e3, "extent": grid.span / 1e3}
    results.y.attrs |= {"spacing": grid.width / grid.bars / 1e3, "extent": grid.width / 1e3}
    for name in (name for name in labels if name in results.dims):
        results.coords[name] = schema.labels(name, *labels[name])
    if layout.is_layered:
        faces = [layer.face.name for layer in layout.layers]
        results.coords["layer_face"] = schema.labels("layer", faces, "face that the layer lies on")
    return results


def by_layer(layout: Layout, by_cell: Array) -> Array:
    """(..., layer, bar, x) from the cells of one layer after another; no layer if none is named."""
    ends = np.cumsum([layer.grid.cells for layer in layout.layers])
    maps = [layout.grid.by_bar(one) for one in np.split(by_cell, ends[:-1], axis=-1)]
    return np.stack(maps, axis=-3) if layout.is_layered else maps[0]


def _probabilities(solution: Solution, pf: Estimate, annual: Estimate) -> tuple[Estimate, Estimate]:
    spec = solution.simulator.spec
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


def _sections_alone(share: Estimate, pf: Estimate, location: Estimate, followed: float) -> Estimate:
    """From a subsample's share of pf, kept between the bounds that the whole sample sets.

    What none of the `followed` members showed may be worth one of them, so that joins the error.
    """
    total, fraction = pf.value[:, None], np.nan_to_num(share.value)
    value = np.maximum.accumulate(np.clip(fraction * total, location.value, np.maximum(total, 0)))
    stderr = np.hypot(np.nan_to_num(share.stderr, nan=1.0) * total, fraction * pf.stderr[:, None])
    stderr = np.where(value > location.value, stderr, np.maximum(stderr, location.stderr))
    return Estimate(value, np.hypot(stderr, total / max(followed, 1.0)))


def effective_samples(solution: Solution, model: str) -> float:
    """The errors of a map show it where the chains are slower than their memory says."""
    effective = chained.effective_samples(solution.tally, f"{model}/weights")
    value, stderr = solution.tally[f"{model}/p_initiated"]
    if solution.walk is None or not (stderr > 1e-9).any():
        return effective
    return min(effective, float(np.sum(value * (1 - value)) / np.sum(stderr**2)))
