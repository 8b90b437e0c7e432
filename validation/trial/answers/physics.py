"""The equations of docs/theory.md, in N, mm and years."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from validation.trial.answers.quantities import Array, look_up

Inputs = Callable[..., Any]  # a key of one table, and its default, to its sampled value


def _apparent_diffusion(model: str, get: Inputs) -> Array:
    """D at the reference age."""
    if model == "duracrete":
        factors = get("environment_factor", 1) * get("test_factor", 1) * get("curing_factor", 1)
        return get("diffusion") * factors
    if model == "fib_chloride":
        return get("diffusion") * np.exp(4800 * (1 / 293 - 1 / get("temperature")))
    return get("diffusion") / (1 - get("ageing"))


def _carbonation_time(get: Inputs, cover: Array) -> Array:
    moisture = ((1 - get("humidity") ** 5) / (1 - 0.65**5)) ** 2.5
    curing = (get("curing_time") * 365.25 / 7) ** -0.567
    speed = get("carbonation_rate") * np.sqrt(moisture * curing * get("co2") / 0.0004)
    rain = (get("rain_probability", 0) * get("time_of_wetness", 0)) ** 0.446 / 2
    return (np.maximum(cover, 0) / (speed * get("reference_age") ** rain)) ** (1 / (0.5 - rain))


def _chloride_time(model: str, get: Inputs, cover: Array) -> Array:
    initial, ageing = get("initial_chloride", 0), get("ageing")
    surface, critical = get("surface_chloride"), get("critical_chloride")
    share = np.clip((critical - initial) / np.maximum(surface - initial, 1e-12), 1e-300, 1 - 1e-12)
    depth = np.maximum(cover - get("convection_depth", 0), 0)
    needed = (depth / (2 * special.erfcinv(share))) ** 2  # D·t
    first_year = _apparent_diffusion(model, get) * get("reference_age") ** ageing
    time = (needed / first_year) ** (1 / (1 - ageing))
    if model == "averaged_diffusion":
        ends = get("ageing_ends")
        final = get("diffusion") * (get("reference_age") / ends) ** ageing
        time = np.where(time <= ends, time, needed / final - ageing / (1 - ageing) * ends)
    return np.where(initial >= critical, 0, np.where(surface <= critical, np.inf, time))


def onset(model: str, get: Inputs, cover: Array) -> Array:
    if model == "fib_carbonation":
        return get("model_error", 1) * _carbonation_time(get, cover)
    return get("model_error", 1) * _chloride_time(model, get, cover)


def chloride(model: str, get: Inputs, depth: float, age: float) -> Array:
    """For `averaged_diffusion`, only until the ageing ends."""
    diffusion = _apparent_diffusion(model, get) * (get("reference_age") / age) ** get("ageing")
    share = special.erfc((depth - get("convection_depth", 0)) / (2 * np.sqrt(diffusion * age)))
    initial = get("initial_chloride", 0)
    return initial + (get("surface_chloride") - initial) * share


def pitting_factor(gaussian: Array, diameter: float, length: Array) -> Array:
    location = np.interp(diameter, [10, 16, 27], [5.08, 5.56, 6.55])
    rate = np.interp(diameter, [10, 16, 27], [1.02, 1.16, 1.07])
    reduced = -np.log(np.maximum(-special.log_ndtr(gaussian), 1e-300))
    return np.maximum(location + (np.log(length / 100) + reduced) / rate, 0)


def pit_depth(arrival: Array, get: Inputs, surface: Array | float) -> Array:
    """At the law's own age, for an arrival of the unit Poisson process."""
    specimens, shape = surface / get("specimen_area"), get("shape")
    return get("location") + get("scale") * ((arrival / specimens) ** -shape - 1) / shape


@lru_cache
def _shares_left(mouth_ratio: float) -> Array:
    """A bar of diameter 1, less one pit of depth 0 to 1, by adding up chords."""
    depth = np.linspace(0, 1, 1001)[:, None]
    angle = (np.arange(600) + 0.5) * np.pi / 600
    level = depth * (1 - np.cos(angle)) / 2
    half_chord = np.sqrt(np.minimum(level * (1 - level), mouth_ratio**2 * (depth**2 - level**2)))
    cut = (half_chord * depth * np.sin(angle)).sum(axis=1) * np.pi / 600
    return np.maximum(1 - cut / (np.pi / 4), 0)


def share_left(depth_over_diameter: Array, mouth_ratio: float) -> Array:
    return look_up(_shares_left(mouth_ratio), 1000 * depth_over_diameter)


def bending_resistance(model: str, force: Array, depth: Array, block: Array) -> Array:
    """`force` and `depth` are by bar; `block` is f_c·b."""
    total = force.sum(axis=0)
    lever_lost = 1 / 1.7 if model == "rectangular_block" else 7 / 18 / 0.75
    # Past the top of the parabola, less steel would carry more.
    useful = np.minimum(total, block * depth.mean(axis=0) / (2 * lever_lost))
    moment = (force * depth).sum(axis=0) * useful / np.maximum(total, 1e-300)
    return moment - lever_lost / block * useful**2


def shear_load(unstrained: Array, softening: Array, shear: Array, moment: Array) -> Array:
    """The q at which q·shear = unstrained / (1 + softening·q·moment)."""
    unstrained = np.maximum(unstrained, 0)
    root = np.sqrt(shear**2 + 4 * shear * moment * softening * unstrained)
    return np.where(shear > 0, 2 * unstrained / np.maximum(shear + root, 1e-100), np.inf)


def weakest_in_shear(unstrained: Array, softening: Array, span: float) -> Array:
    """The x at which `shear_load` is least on a simple span, and below 0 if that is at the support.

    With r = (1 - 2x/L)², the slope is 0 where softening·unstrained·L·(3r - 1)² = 8·r^1.5.
    """
    low, high = np.full(np.shape(unstrained * softening), 1 / 3), 4.0
    for _ in range(14):
        r = (low + high) / 2
        is_beyond = softening * unstrained * span * (3 * r - 1) ** 2 > 8 * r**1.5
        low, high = np.where(is_beyond, low, r), np.where(is_beyond, r, high)
    return span / 2 * (1 - np.sqrt((low + high) / 2))
