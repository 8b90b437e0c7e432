"""Where a member's steel lies, and which random input each bar takes its values from."""

from collections.abc import Iterator

import numpy as np

from pitfield.arrays import Array
from pitfield.case.functions import OWN
from pitfield.case.grid import Grid
from pitfield.case.initiation import TABLES
from pitfield.case.layers import STIRRUPS, Face, Input, Layer, Sheet
from pitfield.case.member import MemberStudy
from pitfield.case.observations import positions
from pitfield.case.quantities import Variable
from pitfield.case.reinforcement import Ranges
from pitfield.case.surveys import Survey
from pitfield.stochastic.joint import Pair

_AFTER_ONSET = ("corrosion.", "cracking.")
_SHARED = ("initiation.", *_AFTER_ONSET)
LEVER_ARM = 0.9  # z over d


class Layout:
    """A member without [layers] has one, on its bottom face."""

    def __init__(self, spec: MemberStudy) -> None:
        self.spec, self.grid, self._variables = spec, spec.grid, spec.variables
        self.is_layered = spec.layers is not None
        sheet = Sheet(self.grid)
        self.inputs = {path: Input(one, sheet) for path, one in self._variables.items()}
        self.faces: dict[str, Face] = {}
        self._onset_function = getattr(spec.initiation, "function", None)
        of_bars = filter(None, [self._onset_function, spec.corrosion.function])
        #: Those of [inputs] that a function of a bar reads. They are shared as [initiation] is.
        self._at_bars = [f"inputs.{name}" for one in of_bars for name in one.reads(spec.inputs)]
        self.layers = list(self._longitudinal())

    def add_stirrups(self, depth: Array) -> None:
        """A check reads them within its lever arm, so they need each column's effective depth."""
        if (stirrups := self.spec.stirrups) is None:
            return
        grid = self.spec.grid_for(stirrups.legs, self.spec.member.width.mean)
        reach = int(LEVER_ARM * depth.max() / grid.element_length + 1e-9)
        sheet = Sheet(grid, min(reach, grid.columns - 1))
        spacing = np.full(grid.columns, stirrups.spacing)
        for zone in sorted(
            stirrups.zones, key=lambda one: one.spacing
        ):  # the wider, where two meet
            spacing[_within(grid.x, zone.x)] = zone.spacing
        face = self._face("side", sheet)
        names = self._names_of_bars(STIRRUPS, face, sheet)
        if stirrups.yield_strength is None and self.spec.member.yield_strength:
            self._place("member.yield_strength", Sheet(self.grid, sheet.reach))
        diameter = mean_by_cell(stirrups.bar_diameter, grid)
        leg = np.tile(np.round(LEVER_ARM * depth), grid.rows)
        bars = grid.bars_per_row / spacing
        self.layers.append(Layer(STIRRUPS, face, sheet, names, diameter, leg, bars))

    def on(self, face: str) -> list[Layer]:
        return [layer for layer in self.layers if layer.face.name == face]

    def outermost(self, face: str) -> dict[Layer, Array]:
        """By column, the part of a face that lies over each layer with no other before it."""
        layers = self.on(face)
        behind = np.array([np.where(one.bars > 0, one.behind, np.inf) for one in layers])
        bars = np.array([one.bars * one.grid.rows for one in layers])
        bars *= behind == behind.min(axis=0)
        parts = bars / np.maximum(bars.sum(axis=0), 1e-300)
        return {layer: part for layer, part in zip(layers, parts, strict=True) if part.any()}

    def face_width(self, face: str) -> float:
        """Both sides count, below any flange."""
        member = self.spec.member
        if face != "side":
            return self.faces[face].sheet.grid.width
        return 2 * (member.height.mean - (member.flange.thickness.mean if member.flange else 0))

    def located(self, survey: Survey) -> dict[Layer, tuple[Array, Array]]:
        """The readings over each layer, and their cells. Of equal layers the fuller one counts."""
        x, y = positions(survey.table)
        outermost = self.outermost(self.face_of(survey.face).name)
        parts = np.array(list(outermost.values()))[:, self.grid.cell_at(x, 0 * x)]
        located = {}
        for index, layer in enumerate(outermost):
            if (own := np.flatnonzero((parts.argmax(axis=0) == index) & parts.any(axis=0))).size:
                located[layer] = own, layer.grid.cell_at(x[own], y[own])
        return located

    def mean(self, layer: Layer, key: str) -> float:
        return self.inputs[layer.names[key]].variable.mean

    def mean_depth(self, layer: Layer) -> float:
        """From the opposite face."""
        inside = self.mean(layer, "cover") + layer.behind + self.mean(layer, "bar_diameter") / 2
        return self.spec.member.height.mean - inside

    def area(self, face: str) -> Array:
        """By column: the mean steel of one strip on a face."""
        return sum((layer.area for layer in self.on(face)), np.zeros(self.grid.columns))

    def effective_depth(self, face: str) -> Array:
        """By column: the mean depth of a face's layers, weighted by area. 0 where it has none."""
        moment = sum(layer.area * self.mean_depth(layer) for layer in self.on(face))
        return moment / np.maximum(self.area(face), 1e-300)

    def face_of(self, name: str | None) -> Face:
        """That which an observation names. It need not, where there is only one."""
        return self.faces[name] if name else next(iter(self.faces.values()))

    def initiation_of(self, face: Face) -> dict[str, Variable]:
        return {key: self.inputs[name].variable for key, name in face.initiation_names.items()}

    def drawn(self) -> dict[str, Input]:
        """The inputs, without the shared fields of which each face has its own draw."""
        used = {name for face in self.faces.values() for name in face.names.values()}
        shared = {name for name in self.inputs if name.startswith(_SHARED)} | {*self._at_bars}
        return {
            name: one
            for name, one in self.inputs.items()
            if name in used or not (one.variable.field and name in shared)
        }

    def pairs(self) -> list[Pair]:
        """A correlation with a shared field holds on each face that has its own draw of it."""
        pairs = []
        for first, second, rho in self.spec.pairs:
            pairs.append((first, second, rho))
            for name, face in self.faces.items():
                own = [_on_face(path, name) for path in (first, second)]
                names = [
                    a if a in self.inputs else b for a, b in zip(own, (first, second), strict=True)
                ]
                if set(names) <= set(face.names.values()):
                    pairs.append((names[0], names[1], rho))
        return pairs

    def _longitudinal(self) -> Iterator[Layer]:
        spec, member = self.spec, self.spec.member
        if spec.layers is None:
            face = self._face("bottom", Sheet(self.grid))
            yield self._layer("bars", "member", face, self.grid, 0.0, None)
            return
        for name, layer in spec.layers.items():
            width = (member.top_width if layer.face == "top" else member.width).mean
            if layer.face not in self.faces:
                most = max(one.bars for one in spec.layers.values() if one.face == layer.face)
                self._face(layer.face, Sheet(spec.grid_for(most, width)))
            grid = spec.grid_for(layer.bars, width)
            yield self._layer(
                name, f"layers.{name}", self.faces[layer.face], grid, layer.behind, layer.x
            )

    def _layer(
        self, name: str, path: str, face: Face, grid: Grid, behind: float, x: Ranges | None
    ) -> Layer:
        sheet = Sheet(grid)
        names = self._names_of_bars(path, face, sheet) | {"height": "member.height"}
        diameter = mean_by_cell(self._variables[names["bar_diameter"]], grid)
        bars = float(grid.bars_per_row) * _within(grid.x, x or ((0.0, grid.span),))
        return Layer(name, face, sheet, names, diameter, grid.cell_length, bars, behind)

    def _names_of_bars(self, path: str, face: Face, sheet: Sheet) -> dict[str, str]:
        names = dict(face.names)
        if self.spec.member.yield_strength:
            names["yield_strength"] = "member.yield_strength"
        strength = self.spec.member.concrete_strength
        # A field of it is drawn for single sections, and the stirrups' checks read further.
        if strength and not (strength.field and sheet.reach):
            names["concrete_strength"] = "member.concrete_strength"
        for key in ("bar_diameter", "yield_strength"):
            if f"{path}.{key}" in self._variables:
                names[key] = self._place(f"{path}.{key}", sheet)
        return names

    def _face(self, name: str, sheet: Sheet) -> Face:
        spec, own = self.spec, f"faces.{name}"
        table = getattr(spec.faces, name) if spec.faces else None
        names = {"cover": self._place(f"{own}.cover" if table else "member.cover", sheet)}
        model = spec.initiation.model if spec.initiation else None
        if table and table.initiation:
            model = table.initiation.get("model", model)
        if model and (table is None or table.corrodes):
            keys = [f"initiation.{key}" for key in TABLES[model].model_fields]
            keys += [one for one in self._variables if one.startswith(_AFTER_ONSET)]
            for path in [*keys, *self._at_bars]:
                if f"{own}.{path}" in self._variables:
                    names[path] = self._place(f"{own}.{path}", sheet)
                elif path not in self._variables:
                    continue
                elif self._variables[path].field and self._has_several_faces():
                    names[path] = _on_face(path, name)
                    self.inputs[names[path]] = Input(self._variables[path], sheet)
                else:
                    names[path] = self._place(path, sheet)
        else:
            model = None
        self.faces[name] = Face(
            name, sheet, names, model, self._onset_function if model == OWN else None
        )
        return self.faces[name]

    def _place(self, path: str, sheet: Sheet) -> str:
        self.inputs[path] = Input(self._variables[path], sheet)
        return path

    def _has_several_faces(self) -> bool:
        faces = {layer.face for layer in (self.spec.layers or {}).values()}
        return len(faces) + bool(self.spec.stirrups) > 1


def _on_face(path: str, face: str) -> str:
    """The name of one face's own draw of a shared field."""
    return f"{path}@{face}"


def split_face(name: str) -> tuple[str, str]:
    """An input's path in the case, and the face that it is drawn for if it is a shared field."""
    path, _, face = name.partition("@")
    return path, face


def _within(x: Array, ranges: Ranges) -> Array:
    """Ends included."""
    return np.any([(x > start - 1e-3) & (x < end + 1e-3) for start, end in ranges], axis=0)


def mean_by_cell(variable: Variable, grid: Grid) -> Array:
    if variable.mean_table is None:
        return np.full(grid.cells, variable.mean)
    return variable.mean_table.on_grid(grid.x, grid.row_y)
