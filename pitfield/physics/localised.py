"""The steel that `uniform` loses, lost as general attack plus a pattern of pits.

Of a penetration x, the share `localising` goes into pits: they grow until they hold the mass q that
an even loss of localising·x would take. General attack thins the pitted bar in proportion until the
mass lost is that of x. So the weakest section keeps (1 - mass loss)·(1 - excess), where the excess
is what it lacks of the mean area. That depends on the pattern and on q alone.
"""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from pitfield import limits
from pitfield.arrays import Array, Numbers
from pitfield.errors import InputError
from pitfield.jit import kernel, unsigned
from pitfield.physics.pits import PitLaw, Pits, draw_patterns
from pitfield.physics.residual_area import bar_area, loss_curves
from pitfield.physics.section_loss import DEEPEST, SHALLOWEST, even_penetration, uniform_loss

#: The beta law of the localising between structures. `validation.real_steel` gives all three.
LOCALISING_MEAN, LOCALISING_STD = 0.089, 0.156
AREA_PER_PIT = 200.0  # mm²

#: The penetrations localising·x, in diameters, at which a curve gives the excess.
STAGES = np.geomspace(SHALLOWEST, DEEPEST, 256)
MOST_IN_PITS = 0.5  # of the steel; from there on the attack is general

# Patterns are measured where their pits, as whole half-spheroids, add up to these shares of a bar.
_VOLUMES = np.geomspace(2e-3, 2.5, 32)
_MARGIN = 6.0  # that volume over the steel which it takes, at most, in nearly all patterns
# For the others, whose pits are so wide that they lie mostly outside the bar or beyond its ends.
_MORE_VOLUMES = _VOLUMES[0] * (_VOLUMES[1] / _VOLUMES[0]) ** np.arange(64)
_POINTS = 1024  # in a section
_PATTERNS_AT_ONCE = 2000
_CANDIDATES, _CANDIDATES_EACH = 4096, 32  # so that few of those picked are the same
_TYPICAL_VOLUME = 0.1


@dataclass(frozen=True)
class Pitting:
    """The form of a pattern. Its depths have no unit, since the mass lost sets their scale."""

    area_per_pit: float = AREA_PER_PIT
    shape: float = -0.5  # of the deepest pit's GEV law; assumed, after Hackl & Köhler (2015)
    mouth_ratio: float = 1.0  # assumed

    @property
    def law(self) -> PitLaw:
        """With a location of 0 on `area_per_pit`, that area has one pit on average."""
        return PitLaw(
            location=0.0,
            scale=1.0,
            shape=self.shape,
            at_age=1.0,
            specimen_area=self.area_per_pit,
            growth_exponent=1.0,
            threshold=0.0,
        )

    def mean_count(self, diameter: float, length: float) -> float:
        return math.pi * diameter * length / self.area_per_pit

    def curves(
        self,
        diameter: float,
        length: float,
        rank: Array,
        rng: np.random.Generator,
        reach: Array | None = None,
    ) -> Array:
        """(pattern, stage): the excess of new patterns whose deepest pits have given ranks."""
        counts = np.full(len(rank), self.mean_count(diameter, length))
        pits, starts = draw_patterns(self.law, diameter, length, counts, rng, rank)
        return excess_curves(pits, starts, diameter, length, self.mouth_ratio, reach)

    def ranked_curves(
        self, diameter: float, length: float, chance: Array, rng: np.random.Generator
    ) -> Array:
        """The same for patterns so crowded that only given shares of all are more so.

        They are picked from many more by a rough measure. An even `chance` thus gives a fair
        pattern however rough that is, and a small one gives a pattern that few samples would show.
        """
        many = max(_CANDIDATES, _CANDIDATES_EACH * len(chance))
        counts = np.full(many, self.mean_count(diameter, length))
        pits, starts = draw_patterns(self.law, diameter, length, counts, rng)
        typical = _scaled(pits, starts, diameter, length, self.mouth_ratio, _TYPICAL_VOLUME)
        crowding = np.zeros(many)
        _fill_crowding(typical.x, typical.depth * self.mouth_ratio, starts, crowding)
        chosen = np.argsort(-crowding)[np.minimum((chance * many).astype(int), many - 1)]
        return excess_curves(*_picked(pits, starts, chosen), diameter, length, self.mouth_ratio)


def _picked(pits: Pits, starts: Array, chosen: Array) -> tuple[Pits, Array]:
    own = np.concatenate([np.arange(starts[k], starts[k + 1]) for k in chosen])
    return Pits(*(one[own] for one in pits)), np.append(0, np.cumsum(np.diff(starts)[chosen]))


@kernel
def _fill_crowding(x: Array, mouth: Array, starts: Array, crowding: Array) -> None:
    """The largest sum of the pits' cuts, overlaps and all, in a section through one of them."""
    for k in range(len(crowding)):
        for pit in unsigned(starts[k], starts[k + 1]):
            total = 0.0
            for other in unsigned(starts[k], starts[k + 1]):
                total += max(mouth[other] ** 2 - (x[other] - x[pit]) ** 2, 0.0)
            crowding[k] = max(crowding[k], total)


def _scaled(
    pits: Pits, starts: Array, diameter: float, length: float, mouth_ratio: float, share: float
) -> Pits:
    """So that the pits of each pattern, as whole half-spheroids, add up to a share of the bar."""
    owner = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    depth = np.maximum(pits.depth, 1e-12)
    volume = np.bincount(owner, 2 / 3 * math.pi * mouth_ratio**2 * depth**3)
    return pits._replace(depth=depth * np.cbrt(share * bar_area(diameter) * length / volume[owner]))


def excess_curves(
    pits: Pits,
    starts: Array,
    diameter: float,
    length: float,
    mouth_ratio: float,
    reach: Array | None = None,
) -> Array:
    """(pattern, stage): 1 - least area/mean area. Each holds up to its `reach` among the stages."""
    pits = _scaled(pits, starts, diameter, length, mouth_ratio, 1.0)

    def measured(
        pits: Pits, starts: Array, volumes: Array, last: Array | None
    ) -> tuple[Array, ...]:
        growth = np.cbrt(volumes)
        return loss_curves(pits, starts, diameter, length, growth, 0.0, mouth_ratio, last, _POINTS)

    held = uniform_loss(DEEPEST if reach is None else reach)
    last = None if reach is None else np.searchsorted(_VOLUMES[:-1], _MARGIN * held)
    worst, mean = measured(pits, starts, _VOLUMES, last)
    curves = _by_stage(worst, mean)
    can_grow = (np.diff(starts) > 0) & (worst[:, -1] < 1)
    short = np.flatnonzero(can_grow & (mean[:, -1] < np.minimum(held, MOST_IN_PITS)))
    if short.size:
        curves[short] = _by_stage(*measured(*_picked(pits, starts, short), _MORE_VOLUMES, None))
    return curves


def _by_stage(worst: Array, mean: Array) -> Array:
    """The excess, from the losses by (pattern, volume)."""
    excess = np.clip((worst - mean) / np.maximum(1 - mean, 1e-6), 0.0, 1.0)
    # The area must never grow, so neither may the lattice's noise let the excess fall.
    excess = np.maximum.accumulate(np.pad(excess, ((0, 0), (1, 0))), axis=1)
    # A small pit's section goes with the 2/3 power of its volume, so that is the scale to read on.
    known = np.pad(mean, ((0, 0), (1, 0))) ** (2 / 3)
    wanted = np.minimum(uniform_loss(STAGES), MOST_IN_PITS) ** (2 / 3)
    curves = np.empty((len(mean), len(STAGES)), np.float32)
    for k in range(len(mean)):
        curves[k] = np.interp(wanted, known[k], excess[k])
    return curves


def read_excess(curves: Array, pattern: Array | int, penetration: Numbers) -> Array:
    """Of given patterns, where the pits' share of the penetration is so many diameters."""
    logarithm = np.log(np.maximum(penetration, 1e-300))
    place = np.interp(logarithm, np.log(STAGES), np.arange(len(STAGES)))
    below = np.minimum(place.astype(int), len(STAGES) - 2)
    low, high = curves[pattern, below], curves[pattern, below + 1]
    return np.where(penetration >= STAGES[0], low + (place - below) * (high - low), 0.0)


def beta_shapes(mean: Numbers, std: Numbers) -> tuple[Numbers, Numbers]:
    total = mean * (1 - mean) / std**2 - 1
    return mean * total, (1 - mean) * total


def weakest_loss(
    mass_loss: float,
    diameter: float,
    length: float,
    *,
    samples: int = 1000,
    seed: int | np.random.Generator | None = None,
) -> Array:
    """The share of its yield force that a bar has lost, for bars from `samples` structures.

    By the model `localised` with its defaults. `mass_loss` is a share of 1, and lengths are in mm.
    The values hold none of the scatter of a tensile test, and none is below the mass loss.
    """
    if not (isinstance(mass_loss, Real) and 0 <= float(mass_loss) <= 1):
        raise InputError("weakest_loss: mass_loss must be one number from 0 to 1: 12 % is 0.12.")
    for name, size in (("diameter", diameter), ("length", length)):
        if not (isinstance(size, Real) and 1 <= float(size) < math.inf):
            raise InputError(f"weakest_loss: {name} must be one number in mm, and at least 1.")
    if not (isinstance(samples, Integral) and 1 <= int(samples) <= limits.SAMPLES):
        raise InputError(f"weakest_loss: samples must be a whole number, 1 to {limits.SAMPLES:,}.")
    is_whole = isinstance(seed, Integral) and int(seed) >= 0
    if not (is_whole or seed is None or isinstance(seed, np.random.Generator)):
        raise InputError("weakest_loss: seed must be a whole number from 0, or a NumPy Generator.")
    pitting, rng = Pitting(), np.random.default_rng(seed)
    if pitting.mean_count(diameter, length) > limits.PITS_PER_ELEMENT:
        raise InputError("weakest_loss: so large a bar has too many pits. Are its sizes in mm?")
    localising = rng.beta(*beta_shapes(LOCALISING_MEAN, LOCALISING_STD), samples)
    excess = []
    for first in range(0, samples, _PATTERNS_AT_ONCE):
        reach = localising[first : first + _PATTERNS_AT_ONCE] * even_penetration(mass_loss)
        rank = rng.standard_exponential(len(reach))
        curves = pitting.curves(float(diameter), float(length), rank, rng, reach)
        excess.append(read_excess(curves, np.arange(len(reach)), reach))
    return mass_loss + (1 - mass_loss) * np.concatenate(excess)
