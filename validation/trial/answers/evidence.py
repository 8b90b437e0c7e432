"""Observations, by Bayes' rule."""

from functools import partial

import numpy as np

from validation.trial.answers import physics
from validation.trial.answers.fields import Correlated
from validation.trial.answers.member import Member, Sections
from validation.trial.answers.quantities import Array, Document, Law, fixed


class Evidence:
    """Readings of a normal cover change the member itself. All else is a likelihood."""

    def __init__(self, member: Member) -> None:
        self.member = member
        self.survived = 0
        self.inspections: list[tuple[Document, Array]] = []
        self.readings: list[Document] = []
        for seen in member.document.get("observations", []):
            if seen["kind"] == "survival":
                self.survived = seen["year"]
            elif seen["kind"] == "inspection":
                self.inspections.append((seen, self._area(seen)))
            elif seen["kind"] == "cover" and self._cover_is_gaussian():
                self._condition(seen)
            else:
                self.readings.append(seen)

    @property
    def weighs(self) -> bool:
        return bool(self.survived or self.inspections or self.readings)

    def _cover_is_gaussian(self) -> bool:
        law = self.member.laws.get("member.cover")
        return law is not None and law.dist == "normal"

    def _rows(self, seen: Document) -> list[tuple[float, ...]]:
        return list(zip(*self.member.tables[seen["table"]].values(), strict=True))

    def _condition(self, seen: Document) -> None:
        cells, law = self.member.cells, self.member.laws["member.cover"]
        pairs = self.member.document.get("correlations", [])
        correlated = any("member.cover" in pair["between"] for pair in pairs)
        if "member.cover" in self.member.means or correlated:
            raise ValueError("readings of a normal cover go with no mean table or correlation")
        field, rows = self.member.fields.get("member.cover"), self._rows(seen)
        values = law.gaussian(np.array([cover for *_, cover in rows]))
        noise = fixed(seen["error"]) / (law.mean * law.cov)
        if isinstance(field, Correlated):
            bar, section = np.array([cells.holding(x, y) for x, y, _ in rows]).T
            field.read(bar * cells.sections + section, values, noise)
        else:
            variance = 1 / (1 + len(values) / noise**2)
            mean = float(law.value(variance * values.sum() / noise**2))
            spread = law.mean * law.cov * np.sqrt(variance)
            self.member.laws["member.cover"] = Law("normal", mean, spread / mean)

    def _area(self, seen: Document) -> Array:
        cells = self.member.cells
        inside = np.ones(cells.x.shape, bool)
        for key, position in (("x", cells.x), ("y", cells.y)):
            if key in seen:
                inside &= (fixed(seen[key][0]) <= position) & (position <= fixed(seen[key][1]))
        return inside

    def _started(self, sections: Sections, seen: Document, area: Array) -> Array:
        return ((sections.onset <= seen["year"]) & area[:, sections.where]).any(axis=0)

    def bound(self, sections: Sections) -> Array:
        """The most that the inspections' likelihood can be, knowing one section alone."""
        bound = np.ones((1, 1))
        for seen, area in self.inspections:
            if not seen["found"]:
                started = self._started(sections, seen, area)
                bound = bound * np.where(started, 1 - seen["detection"], 1)
        return bound

    def likelihood(self, sections: Sections) -> Array:
        """Of all but the survival, for each sampled member."""
        likelihood = np.ones(1)
        for seen, area in self.inspections:
            started = self._started(sections, seen, area).any(axis=0)
            found = np.where(started, seen["detection"], seen["false_alarm"])
            likelihood = likelihood * (found if seen["found"] else 1 - found)
        for seen in self.readings:
            for x, y, *when_and_how_deep, reading in self._rows(seen):
                get = partial(_in_cell, sections, self.member.cells.holding(x, y))
                if seen["kind"] == "cover":
                    true = get("member.", "cover")
                else:
                    age, depth = when_and_how_deep
                    model = self.member.entries["initiation.model"]
                    true = physics.chloride(model, partial(get, "initiation."), depth, age)
                misfit = (true - reading) / fixed(seen["error"])
                likelihood = likelihood * np.exp(-(misfit**2) / 2)
        return likelihood


def _in_cell(
    sections: Sections, cell: tuple[int, int], table: str, key: str, default: float | None = None
) -> Array:
    value = sections.get(table, key, default)
    return value[cell] if value.shape[1] > 1 else value[0, 0]
