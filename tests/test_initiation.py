"""Onset times against a root search on the equations as printed."""

from math import erfc, exp, inf, sqrt

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from pitfield.physics.initiation import chloride_profile, onset, slice_mean

T0 = 28 / 365.25
CHLORIDE = {
    "diffusion": 120.0,
    "ageing": 0.3,
    "reference_age": T0,
    "surface_chloride": 3.0,
    "critical_chloride": 0.6,
}
INPUTS = {
    "duracrete": CHLORIDE | {"environment_factor": 0.9, "test_factor": 0.8, "curing_factor": 0.7},
    "fib_chloride": CHLORIDE
    | {"initial_chloride": 0.1, "convection_depth": 8.0}
    | {"temperature": 282.0, "reference_temperature": 293.0, "temperature_coefficient": 4800.0},
    "averaged_diffusion": CHLORIDE | {"initial_chloride": 0.1, "ageing_ends": 10.0},
    "fib_carbonation": {"carbonation_rate": 6.0, "humidity": 0.75, "curing_time": 3 / 365.25}
    | {"curing_exponent": -0.567, "co2": 4.4e-4, "reference_co2": 4e-4, "reference_age": T0}
    | {"rain_probability": 0.3, "time_of_wetness": 0.2, "rain_exponent": 0.446},
}


def excess(model, cover, t):
    aged = 120 * (T0 / t) ** 0.3
    if model == "duracrete":
        return 3 * erfc(cover / (2 * sqrt(0.9 * 0.8 * 0.7 * aged * t))) - 0.6
    if model == "fib_chloride":
        return (
            0.1
            + 2.9 * erfc((cover - 8) / (2 * sqrt(aged * exp(4800 * (1 / 293 - 1 / 282)) * t)))
            - 0.6
        )
    if model == "averaged_diffusion":
        mean = aged / 0.7 if t < 10 else 120 * (T0 / 10) ** 0.3 * (1 + 0.3 / 0.7 * 10 / t)
        return 0.1 + 2.9 * erfc(cover / (2 * sqrt(mean * t))) - 0.6
    factors = ((1 - 0.75**5) / (1 - 0.65**5)) ** 2.5 * (3 / 7) ** -0.567 * 1.1
    return 6 * sqrt(factors * t) * (T0 / t) ** (0.06**0.446 / 2) - cover


def start(model, cover, **changes):
    inputs = {
        key: np.array([value])
        for key, value in (INPUTS[model] | {"model_error": 1.0} | changes).items()
    }
    return onset(model, inputs, np.array([float(cover)])).item()


@pytest.mark.parametrize("model", INPUTS)
@pytest.mark.parametrize("cover", [12, 30, 70])
def test_onset_is_when_the_front_reaches_the_bar(model, cover):
    arrival = brentq(lambda t: excess(model, cover, t), 1e-4, 1e6)
    assert start(model, cover, model_error=1.2) == pytest.approx(1.2 * arrival, rel=1e-8)


@pytest.mark.parametrize(
    "cover, changes, expected",
    [
        (40, {"initial_chloride": 0.7, "surface_chloride": 0.2}, 0),
        (5, {"surface_chloride": 0.6}, inf),
        (8, {"diffusion": -1.0}, 0),
        (-3, {}, 0),
        (40, {"diffusion": 0.0}, inf),
        (40, {"ageing": 1.2}, inf),
        (9, {"ageing": 1.2}, 0),
    ],
)
def test_rules_override_the_formula_in_their_order(cover, changes, expected):
    assert start("fib_chloride", cover, **changes) == expected


def test_carbonation_neither_recedes_nor_needs_rain():
    assert start("fib_carbonation", 30, rain_exponent=-0.2) == inf
    assert start("fib_carbonation", 30, rain_probability=0.0, rain_exponent=-0.2) == pytest.approx(
        30**2 / (36 * ((1 - 0.75**5) / (1 - 0.65**5)) ** 2.5 * (3 / 7) ** -0.567 * 1.1)
    )


def test_duracrete_takes_an_initial_content():
    def over_critical(t):
        spread = 0.9 * 0.8 * 0.7 * 120 * (T0 / t) ** 0.3 * t
        return 0.2 + 2.8 * erfc(50 / (2 * sqrt(spread))) - 0.6

    arrival = brentq(over_critical, 1e-4, 1e6)
    assert start("duracrete", 50, initial_chloride=0.2) == pytest.approx(arrival, rel=1e-8)


@pytest.mark.parametrize("top, bottom", [(0, 10), (10, 15), (0, 50)])
def test_the_mean_over_a_slice_is_the_integral_of_the_profile(top, bottom):
    exact = quad(lambda x: erfc(x / 10), top, bottom)[0] / (bottom - top)
    found = slice_mean(lambda x: chloride_profile(x, 25, 1, 0), (top + bottom) / 2, bottom - top)
    assert found == pytest.approx(exact, rel=1e-4)
