"""All that is the same in every sample of a girder: its steel, its checks and their effects."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from validation.trial.answers.fields import Cells
from validation.trial.answers.girders.beam import ASIDE, Beam
from validation.trial.answers.girders.effects import Places, envelope
from validation.trial.answers.quantities import Array, Document, Law, Tables, fixed

WEIGHT = "own weight"


def mean(entry: Document | str | float) -> float:
    return Law.of(entry).mean if isinstance(entry, dict) else fixed(entry)


@dataclass(frozen=True)
class Steel:
    """A layer, or the stirrups."""

    path: str
    face: str
    bars: int  # in a strip
    diameter: float
    behind: float
    present: Array  # by section

    @property
    def area(self) -> Array:
        return self.present * self.bars * np.pi / 4 * self.diameter**2


@dataclass(frozen=True)
class Checks:
    """Those of one mechanism. An effect is positive where it does harm."""

    section: Array
    effects: dict[str, Array]  # by action


class Layout:
    def __init__(self, document: Document, tables: Tables) -> None:
        self.document, self.tables = document, tables
        member, layers = document["member"], document["layers"]
        self.beam = Beam([fixed(span) for span in member["spans"]])
        self.element, self.height = fixed(member["element_length"]), fixed(member["height"])
        self.stations = round(self.beam.length / self.element) + 1
        first = next(iter(layers.values()))["bars"]
        self.strips = first // member.get("bars_per_strip", first)
        self.together = member["bars_corrode"] == "together"
        self.width = fixed(member["width"])
        flange = member.get("flange", {"width": member["width"], "thickness": 0})
        self.top_width, self.thickness = fixed(flange["width"]), fixed(flange["thickness"])
        self.strip, station = np.divmod(np.arange(self.strips * self.stations), self.stations)
        self.x, self.y = station * self.element, (self.strip + 0.5) * self.width / self.strips
        self.layers = [self._steel(f"layers.{name}", table) for name, table in layers.items()]
        self.stirrups = None
        if table := document.get("stirrups"):
            self.stirrups = self._steel("stirrups", table | {"face": "side", "bars": table["legs"]})
        self.steel = self.layers + [self.stirrups] * bool(self.stirrups)
        self.actions = document["loads"]["actions"]

    def _within(self, ranges: list) -> Array:
        ranges = ranges if isinstance(ranges[0], list) else [ranges]
        return np.any([(self.x >= fixed(a)) & (self.x <= fixed(b)) for a, b in ranges], axis=0)

    def _steel(self, path: str, table: Document) -> Steel:
        present = self._within(table.get("x", [0, self.beam.length]))
        sizes = fixed(table["bar_diameter"]), fixed(table.get("behind", 0))
        return Steel(path, table["face"], table["bars"] // self.strips, *sizes, present)

    def cells(self, face: str) -> Cells:
        rows = 1 if self.together else max(each.bars for each in self.steel if each.face == face)
        width = self.top_width if face == "top" else self.width
        return Cells(self.stations, self.strips, rows, self.element, width)

    @property
    def gross_area(self) -> float:
        overhang = (self.top_width - self.width) * self.thickness
        return (self.width * self.height + overhang) / self.strips

    def _envelopes(self, places: Places) -> dict[str, Array]:
        patterns = {WEIGHT: None} | {name: a.get("pattern") for name, a in self.actions.items()}
        return {name: envelope(self.beam, p, self.tables, places) for name, p in patterns.items()}

    @cached_property
    def moments(self) -> dict[str, Array]:
        return self._envelopes(Places("moment", self.x, self.x, self.y))

    @cached_property
    def permanent_moment(self) -> Array:
        weight = mean(self.document["loads"]["unit_weight"]) * self.gross_area
        moment = weight * self.moments[WEIGHT][0]
        for name, action in self.actions.items():
            if "renewal" not in action and not {"line", "axles"} & set(action.get("pattern", ())):
                size = mean(action) * mean(action.get("model_error", 1))
                moment = moment + size * self.moments[name][0]
        return moment

    def in_tension(self, layer: Steel) -> Array:
        """By section: whether the layer counts in shear."""
        # A section may stand right where the moment is 0, which this integrates only roughly.
        hogs = self.permanent_moment < -1e-4 * abs(self.permanent_moment).max()
        return layer.present & (hogs == (layer.face == "top"))

    @cached_property
    def mean_depth(self) -> Array:
        areas = [layer.area * self.in_tension(layer) for layer in self.layers]
        depths = [
            self.height - mean(self.document["faces"][a.face]["cover"]) - a.behind - a.diameter / 2
            for a in self.layers
        ]
        return np.array(depths) @ np.array(areas) / np.sum(areas, axis=0)

    @cached_property
    def spacing(self) -> Array:
        stirrups = self.document["stirrups"]
        spacing = np.full(len(self.x), fixed(stirrups["spacing"]))
        for zone in stirrups.get("zones", []):
            spacing[self._within(zone["x"])] = fixed(zone["spacing"])
        return spacing

    @cached_property
    def window(self) -> Array:
        """The matrix that takes the mean over the sections within z of each one."""
        near = abs(self.x[:, None] - self.x) <= 0.9 * self.mean_depth[:, None]
        near &= self.strip[:, None] == self.strip
        return near / near.sum(axis=1, keepdims=True)

    def _shear_checks(self) -> Checks:
        """Just left and just right of each section, upwards and downwards."""
        section = np.tile(np.arange(len(self.x)), 2)
        x = np.concatenate([self.x - ASIDE, self.x + ASIDE])
        is_on = (x > 0) & (x < self.beam.length)
        section, x = section[is_on], x[is_on]
        span, depth = np.searchsorted(self.beam.supports, x), self.mean_depth[section]
        reduced = np.clip(x, self.beam.supports[span - 1] + depth, self.beam.supports[span] - depth)
        shears = self._envelopes(Places("shear", x, reduced, self.y[section]))
        effects = {name: np.concatenate([high, -low]) for name, (high, low) in shears.items()}
        return Checks(np.tile(section, 2), effects)

    @cached_property
    def checks(self) -> dict[str, Checks]:
        checks, every = {}, np.arange(len(self.x))
        if "bending" in self.document["resistance"]:
            checks["sagging"] = Checks(every, {name: m[0] for name, m in self.moments.items()})
            checks["hogging"] = Checks(every, {name: -m[1] for name, m in self.moments.items()})
        if "shear" in self.document["resistance"]:
            checks["shear"] = self._shear_checks()
        return checks
