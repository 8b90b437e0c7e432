"""A girder: from Gaussian variables to the resistance of each section in each year."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from validation.trial.answers import physics
from validation.trial.answers.fields import Correlated
from validation.trial.answers.girders import strength
from validation.trial.answers.girders.layout import Layout, Steel
from validation.trial.answers.quantities import Array, Document, Law, Tables, fixed, leaves


class Girder:
    def __init__(self, document: Document, tables: Tables) -> None:
        self.document, self.layout = document, Layout(document, tables)
        self.entries = dict(leaves(document))
        for name, action in self.layout.actions.items():
            self.entries[f"loads.actions.{name}.model_error"] = action.get("model_error", 1)
        random = {path: entry for path, entry in self.entries.items() if isinstance(entry, dict)}
        self.laws = {path: Law.of(entry) for path, entry in random.items()}
        self.common = [path for path, e in random.items() if not {"field", "renewal"} & set(e)]
        self.fields = {
            (face, path): Correlated(self.layout.cells(face), entry["field"])
            for face in {steel.face: None for steel in self.layout.steel}
            for path, entry in random.items()
            if "field" in entry and (f"faces.{face}." in path or not path.startswith("faces."))
        }


class Sample:
    """Many girders. Values run over (bar, section, sample), or broadcast to that."""

    def __init__(self, girder: Girder, rng: np.random.Generator, common: Array) -> None:
        self.girder, self.layout, self.count = girder, girder.layout, common.shape[1]
        self.values = {
            path: girder.laws[path].value(gaussian)
            for path, gaussian in zip(girder.common, common, strict=True)
        }
        self.fields = {
            key: girder.laws[key[1]].value(field.draw(rng, self.count))
            for key, field in girder.fields.items()
        }
        self.bars = {steel.path: Bars(self, steel, rng) for steel in self.layout.steel}

    def get(self, path: str, default: Any = None) -> Any:
        if path in self.values:
            return self.values[path]
        return fixed(self.girder.entries.get(path, default))

    def _layers(self, face: str) -> Iterator["Bars"]:
        return (self.bars[layer.path] for layer in self.layout.layers if layer.face == face)

    def _bending(self, face: str, areas: dict[str, Array]) -> Array:
        layout = self.layout
        force = moment = np.zeros((len(layout.x), self.count))
        for bars in self._layers(face):
            pull = areas[bars.steel.path] * bars.strength
            force, moment = force + pull.sum(axis=0), moment + (pull * bars.depth).sum(axis=0)
        web = layout.width / layout.strips
        flange = layout.top_width / layout.strips if face == "bottom" else web
        concrete = self.get("member.concrete_strength")
        block = strength.block_moment(force, concrete, web, flange, layout.thickness)
        return self.get("resistance.bending.model_error", 1) * (moment - block)

    def _shear(self, areas: dict[str, Array]) -> Array:
        layout = self.layout
        built = lever = left = 0.0
        for layer in layout.layers:
            counts = layout.in_tension(layer)[:, None]
            area = counts * layer.area[:, None]
            built, lever = built + area, lever + area * self.bars[layer.path].depth.mean(axis=0)
            left = left + counts * areas[layer.path].sum(axis=0)
        section = self.get("member.concrete_strength"), layout.width / layout.strips, lever / built
        shear = strength.concrete_shear(*section, left)
        if layout.stirrups:
            per_mm = layout.window @ (areas["stirrups"].sum(axis=0) / layout.spacing[:, None])
            pull = per_mm * self.bars["stirrups"].strength
            shear = np.maximum(shear, strength.truss_shear(*section, pull))
        return self.get("resistance.shear.model_error", 1) * shear

    def resistances(self, year: int) -> dict[str, Array]:
        """By mechanism: (section, sample)."""
        areas = {path: bars.area(year) for path, bars in self.bars.items()}
        ways = {
            "sagging": partial(self._bending, "bottom"),
            "hogging": partial(self._bending, "top"),
            "shear": self._shear,
        }
        return {name: ways[name](areas) for name in self.layout.checks}


class Bars:
    """One layer of the sampled girders, or their stirrups."""

    def __init__(self, sample: Sample, steel: Steel, rng: np.random.Generator) -> None:
        self.sample, self.steel = sample, steel
        layout, entries = sample.layout, sample.girder.entries
        own = 1 if layout.together else steel.bars
        self.shape = own, len(layout.x), sample.count
        self.rows = ((np.arange(own) + 0.5) / own * layout.cells(steel.face).bars).astype(int)
        cover = self._get(f"faces.{steel.face}.", "cover") + steel.behind + np.zeros((1, 1, 1))
        self.depth = layout.height - cover - steel.diameter / 2
        grade = f"{steel.path}.yield_strength"
        self.strength = sample.get(grade if grade in entries else "member.yield_strength")
        corrodes = entries.get(f"faces.{steel.face}.corrodes", True)
        self.model = entries["corrosion.model"] if corrodes else "none"
        if self.model != "none":
            self.onset = physics.onset(entries["initiation.model"], self._initiation, cover)
            self.attack = self._attack(rng)

    def _get(self, table: str, key: str, default: Any = None) -> Any:
        field = self.sample.fields.get((self.steel.face, table + key))
        return self.sample.get(table + key, default) if field is None else field[self.rows]

    def _initiation(self, key: str, default: Any = None) -> Any:
        own = f"faces.{self.steel.face}.initiation."
        is_own = own + key in self.sample.girder.entries
        return self._get(own if is_own else "initiation.", key, default)

    def _attack(self, rng: np.random.Generator) -> Array:
        """The depth of the attack, over what grows with age."""
        layout, diameter = self.sample.layout, self.steel.diameter
        if self.model == "uniform":
            return self._get("corrosion.uniform.", "rate")
        if self.steel.face == "side":
            length = 0.9 * layout.mean_depth[:, None]
        else:
            at_end = (layout.x == 0) | (layout.x == layout.beam.length)
            length = np.where(at_end, layout.element / 2, layout.element)[:, None]
        gaussian = rng.standard_normal(self.shape)
        if self.model == "pitting_factor":
            rate = self._get("corrosion.pitting_factor.", "rate")
            return physics.pitting_factor(gaussian, diameter, length) * rate
        law = partial(self._get, "corrosion.pits.")
        return physics.pit_depth(-special.log_ndtr(gaussian), law, np.pi * diameter * length)

    def _share_left(self, year: int) -> Array | float:
        if self.model == "none":
            return 1.0
        age, diameter = np.maximum(year - self.onset, 0), self.steel.diameter
        if self.model == "uniform":
            return np.maximum(1 - 2 * self.attack * age / diameter, 0) ** 2
        if self.model == "pitting_factor":
            return physics.share_left(self.attack * age / diameter, 1.0)
        law = partial(self._get, "corrosion.pits.")
        depth = self.attack * (age / law("at_age")) ** law("growth_exponent")
        return physics.share_left((depth > law("threshold")) * depth / diameter, law("mouth_ratio"))

    def area(self, year: int) -> Array:
        each = self.steel.area[:, None] / self.shape[0]
        return np.broadcast_to(each * self._share_left(year), self.shape)
