"""When the chloride or carbonation front reaches the bar.

A model is one function from its inputs to a front. The names of its arguments are the keys of the
case file. Inputs are numbers or arrays that broadcast.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import erfc, erfcinv

from pitfield.arrays import Array, Numbers
from pitfield.physics.error_function import inverse_erfc

DAY = 1 / 365.25
_TINY = 1e-300
_SLICE_RULE = np.polynomial.legendre.leggauss(8)  # within 1e-4 for slices up to 10·√(D·t) thick


@dataclass(frozen=True)
class Ingress:
    """A spread in mm², D·t or a depth squared, that grows as a power of time.

    From `ageing_ends` on it grows at a steady rate. With an exponent of 0 or less it would
    recede, and stays at `at_reference` instead.
    """

    at_reference: Numbers
    exponent: Numbers
    reference_age: Numbers
    ageing_ends: Numbers | None = None

    def spread(self, age: Numbers) -> Array:
        exponent = np.maximum(self.exponent, 0.0)
        aged = age if self.ageing_ends is None else np.minimum(age, self.ageing_ends)
        spread = np.maximum(self.at_reference, 0.0) * (aged / self.reference_age) ** exponent
        return spread * (1 + exponent * (age / aged - 1))

    def pace(self, age: Numbers) -> Numbers:
        """The slope of ln spread against ln age."""
        if self.ageing_ends is None:
            return self.exponent
        later = np.maximum(age / self.ageing_ends, 1.0)
        return self.exponent * later / (1 + np.maximum(self.exponent, 0.0) * (later - 1))

    def age_at(self, spread: Numbers) -> Array:
        """The inverse of `spread`; infinite where the front never gets there."""
        exponent = np.maximum(self.exponent, _TINY)
        growth = spread / np.maximum(self.at_reference, _TINY)
        age = self.reference_age * np.exp(np.log(growth) * (1 / exponent))
        if self.ageing_ends is None:
            return age
        beyond = spread / np.maximum(self.spread(self.ageing_ends), _TINY) - 1
        return np.where(beyond > 0, self.ageing_ends * (1 + beyond / exponent), age)


@dataclass(frozen=True)
class ChlorideFront:
    """C = C_i + (C_s - C_i)·erfc((x - Δx) / 2√(D·t)), and the depth at which it is critical."""

    ingress: Ingress
    surface: Numbers
    critical: Numbers
    initial: Numbers = 0.0
    convection_depth: Numbers = 0.0

    def content(self, depth: Numbers, age: Numbers) -> Array:
        beyond = np.maximum(depth - self.convection_depth, 0.0)
        return chloride_profile(beyond, self.ingress.spread(age), self.surface, self.initial)

    def depth(self, age: Numbers) -> Array:
        reach = 2 * erfcinv(np.clip(self._critical_share(), _TINY, 2 - 1e-15))
        return self.convection_depth + reach * np.sqrt(self.ingress.spread(age))

    def margin(self, cover: Numbers, age: Numbers) -> Array:
        return self.critical - np.maximum(self.content(cover, age), self.initial)

    def arrival(self, cover: Numbers) -> Array:
        beyond = cover - self.convection_depth
        age = self.ingress.age_at(np.square(beyond / 2 / inverse_erfc(self._critical_share())))
        # The later a rule stands, the higher its rank.
        age = _overruled(age, self.ingress.at_reference <= 0, np.inf)
        age = _overruled(age, beyond <= 0, 0.0)
        age = _overruled(age, self.surface <= self.critical, np.inf)
        return _overruled(age, self.initial >= self.critical, 0.0)

    def _critical_share(self) -> Array:
        """Of the rise from the initial content to that at the surface."""
        return (self.critical - self.initial) / np.maximum(self.surface - self.initial, _TINY)


@dataclass(frozen=True)
class CarbonationFront:
    ingress: Ingress

    def depth(self, age: Numbers) -> Array:
        return np.sqrt(self.ingress.spread(age))

    def margin(self, cover: Numbers, age: Numbers) -> Array:
        return cover - self.depth(age)

    def arrival(self, cover: Numbers) -> Array:
        age = _overruled(
            self.ingress.age_at(np.square(cover)), self.ingress.at_reference <= 0, np.inf
        )
        return _overruled(age, cover <= 0, 0.0)


Front = ChlorideFront | CarbonationFront


def chloride_profile(depth: Numbers, spread: Numbers, surface: Numbers, initial: Numbers) -> Array:
    """Fick's second law with a constant surface content. `spread` is D·t in mm²."""
    return initial + (surface - initial) * erfc(depth / (2 * np.sqrt(np.maximum(spread, _TINY))))


def slice_mean(content: Callable[[Numbers], Array], middle: Numbers, thickness: Numbers) -> Array:
    """The mean of a profile over slices, which is what a laboratory measures in their powder."""
    if not np.any(thickness):
        return content(middle)
    nodes, weights = _SLICE_RULE
    parts = (
        w / 2 * content(middle + z / 2 * thickness) for z, w in zip(nodes, weights, strict=True)
    )
    return np.asarray(sum(parts))


def duracrete(
    *,
    diffusion: Numbers,
    ageing: Numbers,
    reference_age: Numbers,
    surface_chloride: Numbers,
    critical_chloride: Numbers,
    environment_factor: Numbers,
    test_factor: Numbers,
    curing_factor: Numbers,
    initial_chloride: Numbers = 0.0,
) -> Front:
    """D = k_e·k_t·k_c·D_0·(t_0/t)ⁿ. Hackl & Köhler (2015), eqs. 1 to 4, where C_i is 0."""
    factors = _positive(environment_factor) * _positive(test_factor) * _positive(curing_factor)
    ingress = Ingress(diffusion * (factors * reference_age), 1 - ageing, reference_age)
    return ChlorideFront(ingress, surface_chloride, critical_chloride, initial_chloride)


def fib_chloride(
    *,
    diffusion: Numbers,
    ageing: Numbers,
    reference_age: Numbers,
    surface_chloride: Numbers,
    critical_chloride: Numbers,
    initial_chloride: Numbers,
    convection_depth: Numbers,
    temperature: Numbers,
    reference_temperature: Numbers,
    temperature_coefficient: Numbers,
) -> Front:
    """D = D_0·exp(b_e·(1/T_ref - 1/T))·(t_0/t)ⁿ. TNO (2025), eqs. 4.2 to 4.5."""
    warmth = np.exp(temperature_coefficient * (1 / reference_temperature - 1 / temperature))
    ingress = Ingress(diffusion * (warmth * reference_age), 1 - ageing, reference_age)
    return ChlorideFront(
        ingress, surface_chloride, critical_chloride, initial_chloride, convection_depth
    )


def averaged_diffusion(
    *,
    diffusion: Numbers,
    ageing: Numbers,
    reference_age: Numbers,
    ageing_ends: Numbers,
    surface_chloride: Numbers,
    critical_chloride: Numbers,
    initial_chloride: Numbers,
) -> Front:
    """The time average of D_0·(t_0/t)ⁿ, which stops falling at t_c.

    The moment-method paper (see docs/theory.md), Table 3. The average does not exist for n ≥ 1;
    the front then stays where D_0 takes it in t_0.
    """
    average = diffusion / np.where(ageing < 1, 1 - ageing, 1.0)
    ingress = Ingress(average * reference_age, 1 - ageing, reference_age, ageing_ends)
    return ChlorideFront(ingress, surface_chloride, critical_chloride, initial_chloride)


def fib_carbonation(
    *,
    carbonation_rate: Numbers,
    humidity: Numbers,
    curing_time: Numbers,
    curing_exponent: Numbers,
    co2: Numbers,
    reference_co2: Numbers,
    rain_probability: Numbers,
    time_of_wetness: Numbers,
    rain_exponent: Numbers,
    reference_age: Numbers,
) -> Front:
    """x_c = k_NAC·√(k_e·k_c·k_a·t)·(t_0/t)^w. Strauss et al. (2022), section 4.1."""
    k_e = ((1 - np.clip(humidity, 0, 1) ** 5) / (1 - 0.65**5)) ** 2.5
    k_c = (np.maximum(curing_time, _TINY) / (7 * DAY)) ** curing_exponent
    k_a = co2 / reference_co2
    rain = _positive(rain_probability) * _positive(time_of_wetness)
    w = np.where(rain > 0, np.where(rain > 0, rain, 1.0) ** rain_exponent / 2, 0.0)
    depth_squared = _positive(carbonation_rate) ** 2 * (k_e * k_c * k_a * reference_age)
    return CarbonationFront(Ingress(depth_squared, 1 - 2 * w, reference_age))


MODELS: dict[str, Callable[..., Front]] = {
    model.__name__: model
    for model in (duracrete, fib_chloride, averaged_diffusion, fib_carbonation)
}


def front_of(model: str, inputs: Mapping[str, Numbers]) -> Front:
    """The front for the keys of an initiation table. The model error acts on time, not on it."""
    given = {key: value for key, value in inputs.items() if key != "model_error"}
    given["reference_age"] = np.maximum(given["reference_age"], 1e-12)
    return MODELS[model](**given)


def onset(model: str, inputs: Mapping[str, Numbers], cover: Numbers) -> Array:
    """The age θ·T in years at which corrosion starts; infinite where it never does."""
    with np.errstate(all="ignore"):  # an overflow means "never"
        arrival = front_of(model, inputs).arrival(cover)
        return arrival * np.maximum(inputs["model_error"], _TINY)


def _positive(value: Numbers) -> Array:
    return np.maximum(value, 0.0)


def _overruled(age: Array, where: Numbers, by: float) -> Array:
    return np.where(where, by, age) if np.any(where) else age
