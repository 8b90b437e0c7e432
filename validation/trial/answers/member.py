"""A simply supported member: from Gaussian variables to the load that each section can carry."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special
from scipy.interpolate import RegularGridInterpolator

from validation.trial.answers import physics
from validation.trial.answers.fields import Cells, Correlated, Independent
from validation.trial.answers.quantities import Array, Document, Law, Tables, fixed, leaves

PITS = "pits"  # the variable that gives each cell its pit
Gaussians = dict[str, Array]  # independent of each other; each (bar, section, sample) or 1 there


class Member:
    def __init__(self, document: Document, tables: Tables) -> None:
        self.document, self.tables = document, tables
        parts = ("member", "initiation", "corrosion", "resistance", "loads")
        entries = leaves({part: document.get(part, {}) for part in parts})
        self.entries = {path: entry for path, entry in entries if "loads.actions" not in path}
        self.corrosion = self.entries["corrosion.model"]
        self.span, element = self.nominal("member.span"), self.nominal("member.element_length")
        bars = self.entries["member.bars"]
        self.bars_per_strip = self.entries.get("member.bars_per_strip", bars)
        together = self.entries.get("member.bars_corrode") == "together"
        self.cells = Cells(
            stations=round(self.span / element) + 1,
            strips=bars // self.bars_per_strip,
            bars=1 if together else self.bars_per_strip,
            element=element,
            width=self.nominal("member.width"),
        )
        random = {path: entry for path, entry in self.entries.items() if isinstance(entry, dict)}
        self.laws = {path: Law.of(entry) for path, entry in random.items()}
        self.common = [path for path, entry in random.items() if "field" not in entry]
        self.fields: dict[str, Independent] = {
            path: Correlated(self.cells, entry["field"])
            for path, entry in random.items()
            if "field" in entry
        }
        if self.corrosion in ("pitting_factor", "deepest_pit"):
            self.fields[PITS] = Independent(self.cells)
        self.means = {
            path: self._local_means(entry["mean_table"])
            for path, entry in random.items()
            if "mean_table" in entry
        }
        pairs = document.get("correlations", [])
        self.follows = {pair["between"][1]: (pair["between"][0], pair["rho"]) for pair in pairs}

    def nominal(self, path: str) -> float:
        entry = self.entries[path]
        if not isinstance(entry, dict):
            return fixed(entry)
        return float(self.means[path].mean()) if "mean_table" in entry else Law.of(entry).mean

    @property
    def mean_depth(self) -> float:
        cover, diameter = self.nominal("member.cover"), self.nominal("member.bar_diameter")
        return self.nominal("member.height") - cover - diameter / 2

    def _local_means(self, name: str) -> Array:
        x, y, mean = (np.array(column) for column in self.tables[name].values())
        axes = np.unique(x), np.unique(y)
        grid = mean[np.lexsort((y, x))].reshape(len(axes[0]), len(axes[1]))
        return RegularGridInterpolator(axes, grid)((self.cells.x, self.cells.y))

    def draw(self, rng: np.random.Generator, count: int) -> Gaussians:
        common = {path: rng.standard_normal((1, 1, count)) for path in self.common}
        return common | {path: field.draw(rng, count) for path, field in self.fields.items()}

    def places(self, section: Array | None) -> Array:
        """All the sections of each sample, or the one that `section` names for it."""
        return np.arange(self.cells.sections)[:, None] if section is None else section[None, :]

    def sample(self, gaussians: Gaussians, section: Array | None = None) -> "Sections":
        return Sections(self, gaussians, self.places(section))


class Sections:
    """Sampled sections. Values run over (bar, section, sample), or broadcast to that."""

    def __init__(self, member: Member, gaussians: Gaussians, where: Array) -> None:
        self.member, self.where = member, where
        cells = member.cells
        self.values = {path: self._value(path, gaussians) for path in member.laws}
        self.station = where % cells.stations
        self.x = self.station * cells.element
        self.diameter, cover = self.get("member.", "bar_diameter"), self.get("member.", "cover")
        height = self.get("member.", "height")
        self.depth = height - cover - self.diameter / 2
        self.width = self.get("member.", "width")[0] / cells.strips
        self.concrete = np.maximum(self.get("member.", "concrete_strength").mean(axis=0), 1e-9)
        self.weight = self.get("loads.", "unit_weight", 0)[0] * self.width * height.mean(axis=0)
        self.onset = np.full((1, 1, 1), np.inf)
        if member.corrosion != "none":
            model = member.entries["initiation.model"]
            self.onset = physics.onset(model, partial(self.get, "initiation."), cover)
        if PITS in gaussians:
            self.pit = self._pit(gaussians[PITS])

    def _value(self, path: str, gaussians: Gaussians) -> Array:
        gaussian = gaussians[path]
        if path in self.member.follows:
            leader, rho = self.member.follows[path]
            gaussian = rho * gaussians[leader] + np.sqrt(1 - rho**2) * gaussian
        value = self.member.laws[path].value(gaussian)
        if path in self.member.means:
            return value * self.member.means[path][:, self.where]
        return value

    def get(self, table: str, key: str, default: Any = None) -> Array:
        path = table + key
        if path not in self.values:
            self.values[path] = np.full((1, 1, 1), fixed(self.member.entries.get(path, default)))
        return self.values[path]

    def _rate(self) -> Array:
        table = f"corrosion.{self.member.corrosion}."
        return self.get(table, "rate" if table + "rate" in self.member.entries else "current")

    def _pit(self, gaussian: Array) -> Array:
        """The depth of each cell's pit, over what grows with age."""
        cells, diameter = self.member.cells, self.member.nominal("member.bar_diameter")
        at_end = (self.station == 0) | (self.station == cells.stations - 1)
        length = np.where(at_end, cells.element / 2, cells.element)
        if self.member.corrosion == "pitting_factor":
            return physics.pitting_factor(gaussian, diameter, length) * self._rate()
        law = partial(self.get, "corrosion.pits.")
        first_arrival = np.maximum(-special.log_ndtr(gaussian), 1e-300)
        return physics.pit_depth(first_arrival, law, np.pi * diameter * length)

    def steel(self, year: int) -> Array:
        """The area left in each cell. Where bars corrode together, a cell has them all."""
        member = self.member
        per_square = np.pi / 4 * member.bars_per_strip / member.cells.bars
        age = np.maximum(year - self.onset, 0)
        area = per_square * self.diameter**2
        diameter = member.nominal("member.bar_diameter")
        if member.corrosion == "uniform":
            area = per_square * np.maximum(self.diameter - 2 * self._rate() * age, 0) ** 2
        elif member.corrosion == "pitting_factor":
            area = area * physics.share_left(self.pit * age / self.diameter, 1.0)
        elif member.corrosion == "deepest_pit":
            law = partial(self.get, "corrosion.pits.")
            depth = self.pit * (age / law("at_age")) ** law("growth_exponent")
            counted = np.where(depth > law("threshold"), depth, 0)
            area = area * physics.share_left(counted / diameter, law("mouth_ratio", 1).item())
        return np.broadcast_to(area, (member.cells.bars, *area.shape[1:]))

    def _bending(self, steel: Array) -> Array:
        force = steel * np.maximum(self.get("member.", "yield_strength"), 0)
        model = self.member.entries["resistance.bending.model"]
        resistance = physics.bending_resistance(
            model, force, self.depth, self.concrete * self.width
        )
        resistance = resistance * self.get("resistance.bending.", "model_error", 1)[0]
        moment = self.x * (self.member.span - self.x) / 2
        return np.where(moment > 1, resistance / np.maximum(moment, 1), np.inf)

    def _shear(self, steel: Array, year: int) -> Array:
        member, get = self.member, partial(self.get, "resistance.shear.")
        span, depth = member.span, self.depth.mean(axis=0)
        bond = np.where((self.onset < year).any(axis=0), get("bond_factor", 1)[0], 1)
        stiffness = np.maximum(steel.sum(axis=0), 1e-9) * 200_000 * bond
        softening = 120 * 0.41 / 0.9 / (16 + get("aggregate_size")[0]) / stiffness
        unstrained = get("model_error", 1)[0] * np.sqrt(self.concrete) * self.width * depth / 3
        load = partial(physics.shear_load, unstrained, softening)
        shear = np.minimum(abs(span / 2 - self.x), span / 2 - depth)
        at_section = load(shear, self.x * (span - self.x) / 2)
        at_depth = load(span / 2 - depth, depth * (span - depth) / 2)
        from_support = np.minimum(self.station, member.cells.stations - 1 - self.station)
        holds_depth = from_support == round(member.mean_depth / member.cells.element)
        least = np.where(holds_depth, np.minimum(at_section, at_depth), at_section)

        # The intact section's worst place counts too, if that is in its element.
        intact = (np.pi / 4 * member.bars_per_strip * self.diameter**2).mean(axis=0)
        unworn = 120 * 0.41 / 0.9 / (16 + get("aggregate_size")[0]) / (200_000 * intact)
        x = np.maximum(physics.weakest_in_shear(unstrained, unworn, span), depth)
        holds_peak = abs(x / member.cells.element - from_support) <= 0.5
        return np.where(
            holds_peak, np.minimum(least, load(span / 2 - x, x * (span - x) / 2)), least
        )

    def capacity(self, year: int) -> Array:
        """The largest sum of actions that each section carries: (section, sample)."""
        steel = self.steel(year)
        load: Any = np.inf
        if "resistance.bending.model" in self.member.entries:
            load = self._bending(steel)
        if "resistance.shear.model" in self.member.entries:
            load = np.minimum(load, self._shear(steel, year))
        return load / self.get("loads.", "model_error", 1)[0] - self.weight

    def history(self, years: int) -> Array:
        """The capacity of the weakest section: (year, sample)."""
        if self.member.corrosion == "none":
            return np.tile(self.capacity(1).min(axis=0), (years, 1))
        return np.array([self.capacity(year).min(axis=0) for year in range(1, years + 1)])
