"""A simulator with its coordinates, and whole members drawn from a mixture."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.case.member import MemberStudy
from pitfield.member.loading import Loading
from pitfield.member.patterns import PatternSource
from pitfield.member.sections import Losses
from pitfield.member.series import Series, Weakest
from pitfield.member.simulator import Simulator
from pitfield.reliability.member import survival
from pitfield.reliability.member.actions import ActionPlan
from pitfield.reliability.member.chained import Given
from pitfield.reliability.member.coordinates import Aims, Coordinates, Points
from pitfield.reliability.member.goals import Goals
from pitfield.reliability.member.mixture import Mixture
from pitfield.reliability.member.survival import Actions
from pitfield.stochastic.chains.ensemble import Each

# Per array. With more NumPy leaves the processor's cache; with fewer, threads wait for each other.
_CHUNK_VALUES = 300_000
LARGE = 50_000  # cells, from which one member takes so much time and memory that it counts
_FRESH_CHUNK_CELLS = 4_000  # each may have hundreds of pits


class Failures(NamedTuple):
    weakest: Weakest
    chance: Array  # sample, year: of a first failure
    load: Array  # sample, year: a draw of the load that does it, if that was asked for


class Chunk(NamedTuple):
    """A few members of a batch."""

    rows: slice
    series: Series
    losses: list[Losses]  # by corrosion model
    actions: Actions
    points: Points
    ratios: Array  # sample, way
    reading_weight: Array
    inspection_chances: Array  # sample, inspection
    normals: dict[str, Array]  # by input: sample, mode
    gaussian: dict[str, Array]  # by input: sample, cell

    @property
    def likelihood(self) -> Array:
        return self.reading_weight * self.inspection_chances.prod(axis=1)

    def failures(self, losses: Losses, with_load: bool = False) -> Failures:
        weakest = self.series.weakest(losses, self.actions.least_load())
        count, years = weakest.capacity.shape
        load = np.empty((count, years if with_load else 0))
        chance = survival.first_failures(self.actions, np.arange(count), weakest.capacity, load)
        return Failures(weakest, chance, load)


def has_fresh_patterns(simulator: Simulator) -> bool:
    return simulator.has_patterns and simulator.spec.run.method == "crude"


def chunk_size(simulator: Simulator, sites: int = 0) -> int:
    if has_fresh_patterns(simulator):
        return max(_FRESH_CHUNK_CELLS // simulator.cells, 1)
    return max(_CHUNK_VALUES // max(simulator.cells, sites, simulator.years // 2), 1)


class Problem:
    def __init__(self, spec: MemberStudy, models: tuple[str, ...], each: Each = map) -> None:
        self.spec, self.models, self.seed = spec, models, spec.run.seed
        self.years, self.is_crude = spec.run.years, spec.run.method == "crude"
        loading = Loading(spec)
        self.actions = ActionPlan(loading, spec.pairs, integrate=not self.is_crude)
        self.simulator = simulator = Simulator(spec, models, self.actions.integrated, loading, each)
        self.chains = chains = simulator.chains
        self.checks, self.sections = simulator.checks, simulator.layout.grid.sections
        self.goals = Goals(spec.survived, self.years, spec.run.target_beta_annual is not None)
        self.coordinates = Coordinates(
            simulator.joint,
            simulator.conditioner,
            {name: sheet.footprints for name, sheet in simulator.sheets.items()},
            self.actions.intervals(),
            self.sections,
            simulator.layout.grid.columns,
            self.years,
            chains.target.whole_gaussian(np.vstack(list(chains.states))) if chains else None,
        )

    def traits(self) -> Array:
        """(check, trait): what sets checks apart."""
        return np.hstack(
            [self.simulator.traits(), self.coordinates.frames.traits()[self.checks.section]]
        )

    def unshifted(self) -> Mixture:
        shifts = np.zeros((1, self.coordinates.size))
        sizes = self.checks.count, self.years, self.coordinates.frames.anchors
        checks, years, anchors = (np.full((1, size), 1 / size) for size in sizes)
        return Mixture(
            self.coordinates, self.checks.section, shifts, np.ones(1), checks, years, anchors
        )

    def chunks(
        self,
        mixture: Mixture,
        aims: Aims,
        leading: dict[str, Array],
        given: Given | None,
        pool: PatternSource | None,
        rng: np.random.Generator,
        all_coordinates: bool = False,
    ) -> Iterator[Chunk]:
        simulator, coordinates = self.simulator, self.coordinates
        station_shares = mixture.station_shares()
        has_anchors = all_coordinates or mixture.local_coordinates > coordinates.frames.means
        sites = len(coordinates.stations) * coordinates.frames.anchors * has_anchors
        size = chunk_size(simulator, sites)
        for first in range(0, len(aims.shift), size):
            rows = slice(first, first + size)
            count = len(aims.shift[rows])
            normals = simulator.joint.normals(count, rng)
            for name, values in leading.items():
                normals[name][:, simulator.joint.marginals[name].basis.leading] = values[rows]
            noise = coordinates.shift_rest(normals, aims.rows(rows), rng)
            if self.chains and given:
                normals |= self.chains.target.normals(given.positions[given.of_sample[rows]])
            gaussian, reading_weight = simulator.gaussian(normals, count, rng)
            wanted = noise.shape[1] if all_coordinates else mixture.local_coordinates
            points = coordinates.of_members(gaussian, normals, noise, wanted)
            members = simulator.members(gaussian, count, rng)
            if given and given.tilts:
                ratios, of_chained = given.tilts.ratios(points, given.of_sample[rows])
                ratios /= 1.0 if given.is_tilted else (of_chained @ mixture.shares)[:, None]
            else:
                ratios = mixture.ratios_of_members(points, station_shares)
            yield Chunk(
                rows,
                Series(self.checks, members),
                simulator.losses(members, rng, pool),
                self.actions.draw(members.values, rng),
                points,
                ratios,
                reading_weight,
                simulator.inspections.likelihoods(members),
                normals,
                gaussian,
            )

    def crowds(self, chunk: Chunk, failures: Failures) -> Array:
        """(sample, span): roughly, the expected number of checks that have failed by its end."""
        together = survival.failing_together(chunk.actions, failures.weakest.at_worst)
        return failures.chance.cumsum(axis=1)[:, self.goals.ends - 1] * together[:, None]
