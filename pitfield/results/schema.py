"""The name, meaning and unit of every variable of a results dataset."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

MAPS = ("pf_section", "failure_location", "p_initiated", "area_loss", "p_cracked", "p_spalled")

_MEANINGS: dict[str, str | tuple[str, str]] = {
    "year": ("age of the member at the end of the year", "year"),
    "map_year": ("age of the member at the end of a year that has maps", "year"),
    "x": ("distance along the span", "m"),
    "y": ("distance across the member, to the left of +x", "m"),
    "share": "upper end of a class of shares; the class 0 is exactly nothing",
    "quantile": "probability of not exceeding",
    "realisation": "number of a sampled member",
    "pf": "probability of failure by the end of the year",
    "beta": "reliability index; infinite where pf is 0",
    "pf_annual": "probability of failure in the year, having survived until then",
    "beta_annual": "annual reliability index; infinite where pf_annual is 0",
    "pf_ratio": "pf over that of the baseline model",
    "failure_location": "probability that the first failure is here, by the end of the year",
    "pf_section": "probability that this section, taken alone, has failed",
    "failure_mode": "probability that the first failure is by this mechanism",
    "failure_mechanism": "probability that the first failure is in sagging, hogging or shear",
    "mechanism_location": "probability that the first failure is at this x, by this mechanism",
    "layer_corroding_share": "mean share of the layer's surface that is corroding",
    "layer_area_loss": "area loss averaged over the layer",
    "layer_bars": "the layer's bars, or legs per metre; where it has none, its maps are 0",
    "failure_spread": ("RMS distance of the first failure from midspan", "m"),
    "p_initiated": "probability that corrosion has started",
    "area_loss": "mean share of the bar's area lost at the element's weakest section",
    "mean_area_loss": "area loss averaged over the member",
    "area_loss_distribution": "probability that an element's area loss is in the class",
    "corroding_share": "mean share of the reinforcement's surface that is corroding",
    "corroding_share_distribution": "probability that the corroding share is in the class",
    "corroding_share_quantile": "quantile of the corroding share",
    "p_cracked": "probability that the cover over the bar has cracked",
    "p_spalled": "probability that the cover over the bar has spalled",
    **{
        f"{scope}{state}_share{suffix}": wording.format(f"share of {area} that has {state}")
        for scope, area in (("", "the surface"), ("face_", "the face"))
        for state in ("cracked", "spalled")
        for suffix, wording in (
            ("", "mean {}"),
            ("_distribution", "probability that the {} is in the class"),
            ("_quantile", "quantile of the {}"),
        )
    },
    "limit_probability": "probability that the damage has reached the limit's share",
    "limit_allowed": "probability that the limit allows",
    "limit_year": ("first year past the limit; NaN if none is", "year"),
    "limit_year_lower": ("lower end of the 95 % interval; NaN if beyond the last year", "year"),
    "limit_year_upper": ("upper end of the 95 % interval; NaN if beyond the last year", "year"),
    "reading_x": ("position of a reading along the span", "m"),
    "reading_y": ("position of a reading across its face", "m"),
    "reading_observation": "index of the reading's entry in [[observations]]",
    "reading_measured": "what was read, in the unit that reading_observation names",
    "reading_predicted": "mean reading that the updated member would give, in the same unit",
    "onset_among_failures": "share of all failures whose section started to corrode in the year",
    "failures_before_onset": "share of all failures at a section that was not yet corroding",
    "service_life": ("first year below the target index; NaN if none is, or no target", "year"),
    "service_life_lower": ("lower end of the 95 % interval; NaN if beyond the last year", "year"),
    "service_life_upper": ("upper end of the 95 % interval; NaN if beyond the last year", "year"),
    "assessment_interval": ("independent years over which beta falls to target_beta", "year"),
    "target_beta": "target for beta",
    "target_beta_annual": "target for the annual reliability index",
    "samples": "number of samples",
    "worst_cov": "largest relative standard error of what the run was to converge",
    "converged": "1 if the target error was reached in every year, and any audit passed",
    "audit_passed": "1 if the run passed its own audit",
    "audit_ratio": "failed checks by the members over those by single checks; NaN if none failed",
    "effective_samples": "number of equally weighted samples that the weighted ones are worth",
    "realisation_onset": ("age at which corrosion starts; infinite for never", "year"),
    "pit_x": ("position of a pit along the example element", "mm"),
    "pit_angle": ("position of a pit around the bar", "radian"),
    "pit_depth": ("depth of a pit", "mm"),
    "cut": ("position along the example element", "mm"),
    "cut_area": ("steel that remains in the example element", "mm2"),
    "pit_threshold": ("depth beyond which pits are counted", "mm"),
    "mean_deepest_pit": ("mean deepest pit of an element after this many years of corrosion", "mm"),
    "mean_pit_count": "mean number of pits on an element after this many years of corrosion",
    "status": "whether the method gave a sound number, and if not why",
    "undefined_draws": "number of samples at which the limit state was not a number",
    "design_point": "most likely values at failure, in input_unit",
    "importance": "share of the limit state's variance at the design point",
    "sensitivity_mean": "slope of FORM's beta against the mean, per input_unit",
    "sensitivity_std": "slope of FORM's beta against the standard deviation, per input_unit",
    "input_mean": "mean of the input, in input_unit",
    "input_std": "standard deviation of the input, in input_unit",
    "calibrated_value": "value that gives the wanted index, in the unit that the case uses",
}


def variable(name: str, dims: Sequence[Hashable], values: ArrayLike) -> xr.Variable:
    """A described variable. CF-1.8 has no 64-bit integers and no booleans."""
    array = np.asarray(values)
    if array.dtype.kind in "iub":
        array = array.astype(np.int32)
    return xr.Variable(dims, array, _attributes(name))


def dataset(contents: Mapping[str, tuple[Sequence[str], ArrayLike]]) -> xr.Dataset:
    return xr.Dataset({name: variable(name, *content) for name, content in contents.items()})


def labels(name: str, values: Sequence[str], long_name: str) -> xr.Variable:
    return xr.Variable((name,), np.array(values, dtype=object), {"long_name": long_name})


def main_curve(results: xr.Dataset) -> xr.DataArray:
    """pf, or for durability alone the share that is furthest gone."""
    return results[
        next(one for one in ("pf", "spalled_share", "corroding_share") if one in results)
    ]


def series_dims(results: xr.Dataset) -> list[str]:
    return [str(dim) for dim in main_curve(results).dims if dim != "year"]


def notes_of(results: xr.Dataset) -> list[str]:
    return str(results.attrs.get("warnings", "")).splitlines()


def _attributes(name: str) -> dict[str, str]:
    for suffix, wording in (
        ("_stderr", "standard error of: {}"),
        ("_prior", "{} (before observations)"),
    ):
        if name.endswith(suffix):
            base = _attributes(name.removesuffix(suffix))
            return base | {"long_name": wording.format(base["long_name"].partition(";")[0])}
    meaning = _MEANINGS[name]
    long_name, units = (meaning, "1") if isinstance(meaning, str) else meaning
    attributes = {"long_name": long_name, "units": units}
    if name in ("x", "y"):
        attributes |= {"axis": name.upper(), "standard_name": f"projection_{name}_coordinate"}
    return attributes
