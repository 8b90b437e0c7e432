"""The union sampler of Owen, Maximov & Chertkov (2019), for sections that are not half-spaces.

Let h_s be the threat to section s, which is positive wherever it can fail. Then

    pf = Σ_s E[h_s · failure / Σ_j h_j].

So pick a section and its own few variables in proportion to h_s, fill in the rest of the member
from its exact conditional distribution, and average failure / Σ h_j, which is about 1 at most.
Nothing is searched for: h_s is tabulated over the whole space of those variables, out to 8.5
standard deviations and for every section. The table only proposes. Weights make up for its
coarseness, and a wide normal density backs it everywhere.
"""

from functools import cached_property

import numpy as np

from validation.trial.answers.actions import Actions
from validation.trial.answers.evidence import Evidence
from validation.trial.answers.member import Gaussians, Member
from validation.trial.answers.quantities import Array

EDGE = 8.5
MOST_AXES = 4
WIDE_SHARE, WIDE_SPREAD = 0.05, 3.0
# With little scatter these are drawn as they come, and need no axis in the table.
SLIGHT = ("member.bar_diameter", "member.width", "loads.unit_weight")


class UnionSampler:
    def __init__(self, member: Member, year: int, rough: bool = False) -> None:
        self.member, self.year = member, year
        self.evidence = Evidence(member)
        self.actions = Actions(member.document, year)
        self.slight = [p for p in member.common if p in SLIGHT and member.laws[p].cov <= 0.02]
        self.common = [path for path in member.common if path not in self.slight]
        self.axes = len(self.common) + member.cells.bars * len(member.fields)
        if not 1 <= self.axes <= MOST_AXES:
            raise ValueError(f"a section reads {self.axes} variables; 1 to {MOST_AXES} will do")
        self._group_sections()
        nodes = (60_000 if rough else 600_000) / len(self.sizes)
        self.boxes = int(np.clip(nodes ** (1 / self.axes), 12, 400))
        self.step = 2 * EDGE / self.boxes

        cells = member.cells.bars * member.cells.sections
        self.count = int(np.clip(100_000 // cells, 16, 500))
        self.proposals = 1000 * 2**self.axes // 2
        per_cell = 2 + 3 * len(member.fields) + (0 if member.corrosion == "none" else year)
        self.repeats = 3 if self.actions.others else 1
        per_member = cells * per_cell + year * self.repeats * (2 + 8 * len(self.actions.others))
        self.work = self.count * per_member + 25 * self.proposals + 30_000

    def _group_sections(self) -> None:
        """Sections that are alike share one table."""
        member, cells = self.member, self.member.cells
        traits = [np.minimum(cells.station, cells.stations - 1 - cells.station)]
        traits += [area for _, area in self.evidence.inspections]
        if member.means or not all(field.stationary for field in member.fields.values()):
            traits = [np.arange(cells.sections)[None, :]]
        _, group, self.sizes = np.unique(
            np.concatenate(traits).T, axis=0, return_inverse=True, return_counts=True
        )
        self.group = group.ravel()
        self.by_group = np.argsort(self.group, kind="stable")
        self.starts = np.cumsum(self.sizes) - self.sizes

    def _gaussians(self, section: Array, point: Array, slight: Array) -> Gaussians:
        """The variables of one section for each sample, from independent coordinates."""
        bars, first = self.member.cells.bars, len(self.common)
        rows = zip(self.common + self.slight, [*point[:first], *slight], strict=True)
        gaussians = {path: row[None, None, :] for path, row in rows}
        for number, (path, field) in enumerate(self.member.fields.items()):
            own = point[first + number * bars : first + (number + 1) * bars]
            gaussians[path] = field.at(section, own)[:, None, :]
        return gaussians

    @cached_property
    def _at_nodes(self) -> tuple[Array, Array, Array]:
        """The capacity and the bound on the likelihood by group and node, and the density."""
        index = np.indices([self.boxes + 1] * self.axes).reshape(self.axes, -1)
        point = index * self.step - EDGE
        capacity, bound = np.empty((2, len(self.sizes), point.shape[1]))
        for group, start in enumerate(self.starts):
            section = np.full(point.shape[1], self.by_group[start])
            gaussians = self._gaussians(section, point, np.zeros((len(self.slight), 1)))
            sections = self.member.sample(gaussians, section[:1])
            capacity[group] = sections.capacity(self.year)
            bound[group] = self.evidence.bound(sections)
        return capacity, bound, _density(point, 1.0)

    def index(self, load_factor: float = 1.0) -> float:
        """Σ_s E[h_s] by the table. It rises with the load, and serves to scale a case."""
        capacity, bound, density = self._at_nodes
        threat = self.actions.threat(capacity / load_factor) * bound
        return float(self.sizes @ threat @ density * self.step**self.axes)

    def _over_corners(self, values: Array) -> Array:
        values = values.reshape(-1, *[self.boxes + 1] * self.axes)
        for _ in range(self.axes):
            values = np.moveaxis(values[:, 1:] + values[:, :-1], 1, -1)
        return values.reshape(len(values), -1)

    @cached_property
    def _box_chances(self) -> tuple[Array, Array]:
        """By group and box, and their running sum."""
        capacity, bound, density = self._at_nodes
        threat = self.actions.threat(capacity) * bound
        # The first suits a smooth threat, and the second one that jumps inside a box.
        smooth = self._over_corners(threat * density)
        abrupt = self._over_corners(threat) * self._over_corners(density)
        parts = [part * self.sizes[:, None] + 1e-300 for part in (smooth, abrupt)]
        chances = (parts[0] / parts[0].sum() + parts[1] / parts[1].sum()) / 2
        return chances, np.cumsum(chances)

    def _propose(self, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Sections, their coordinates, and the true density over the proposed one."""
        chances, running = self._box_chances
        shape, sections = [self.boxes] * self.axes, self.member.cells.sections
        wide = round(WIDE_SHARE * self.proposals)
        boxed = self.proposals - wide
        picked = np.searchsorted(running[:-1], (np.arange(boxed) + rng.random(boxed)) / boxed)
        group, *corner = np.unravel_index(picked, [len(chances), *shape])
        section = self.by_group[self.starts[group] + rng.integers(self.sizes[group])]
        point = (np.array(corner) + rng.random((self.axes, boxed))) * self.step - EDGE
        section = np.concatenate([section, rng.integers(sections, size=wide)])
        point = np.hstack([point, WIDE_SPREAD * rng.standard_normal((self.axes, wide))])

        group = self.group[section]
        box = np.ravel_multi_index(tuple(((point + EDGE) / self.step).astype(int)), shape, "clip")
        by_table = chances[group, box] / self.sizes[group] / self.step**self.axes
        by_table *= (abs(point) < EDGE).all(axis=0)
        by_wide = _density(point, WIDE_SPREAD) / sections
        proposed = (boxed * by_table + wide * by_wide) / self.proposals
        return section, point, _density(point, 1.0) / proposed

    def batch(self, rng: np.random.Generator) -> float:
        """An unbiased estimate of the chance of both the observations and failure."""
        member, actions, evidence = self.member, self.actions, self.evidence
        section, point, weights = self._propose(rng)
        slight = rng.standard_normal((len(self.slight), self.proposals))
        local = self._gaussians(section, point, slight)
        alone = member.sample(local, section)
        own_threat = (actions.threat(alone.capacity(self.year)) * evidence.bound(alone))[0]
        running = np.cumsum(weights * own_threat)
        if running[-1] == 0:
            return 0.0

        marks = (np.arange(self.count) + rng.random(self.count)) / self.count
        kept = np.searchsorted(running, marks * running[-1])
        gaussians = {path: values[..., kept] for path, values in local.items()}
        for path, field in member.fields.items():
            gaussians[path] = field.given(rng, section[kept], gaussians[path][:, 0])
        whole = member.sample(gaussians)
        final = whole.capacity(self.year)
        threats = (actions.threat(final) * evidence.bound(whole)).sum(axis=0)
        shares = evidence.likelihood(whole) / np.maximum(threats, own_threat[kept])
        if member.corrosion == "none":
            history = np.tile(final.min(axis=0), (self.year, 1))
        else:
            history = whole.history(self.year)
        history, shares = np.tile(history, self.repeats), np.tile(shares, self.repeats)
        failure = actions.failure(rng, history, shares, evidence.survived)
        return float(running[-1] / self.proposals * np.mean(shares * failure))


def _density(point: Array, spread: float) -> Array:
    squares = (point**2).sum(axis=0) / spread**2
    return np.exp(-squares / 2) / (np.sqrt(2 * np.pi) * spread) ** len(point)
