"""A request as a series of datasets, each of a few members."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import tomli_w
import xarray as xr

from pitfield.arrays import Array
from pitfield.case.covariances import with_models_in_words
from pitfield.case.functions import OWN, with_functions_in_words
from pitfield.case.grid import nearest_rows
from pitfield.case.layers import Layer
from pitfield.errors import InputError
from pitfield.member.members import Members
from pitfield.member.simulator import Simulator
from pitfield.reliability.execution import Progress, silent
from pitfield.reliability.scheduling import single_threaded_blas
from pitfield.simulation import limits, streams
from pitfield.simulation.bars import AlongBars
from pitfield.simulation.cells import DAMAGES, by_cell
from pitfield.simulation.drawing import Drawing, Drawn
from pitfield.simulation.meanings import Contents, described, labels, named_inputs
from pitfield.simulation.points import MembersAtPoints, Points
from pitfield.simulation.request import MM_PER_M, Request
from pitfield.stochastic.streams import stream
from pitfield.version import VERSION

_VALUES_IN_BATCH = 8_000_000
_MEMBERS_WITH_PITS = 8  # in a batch; they are slow, and their pits many


class Simulation:
    """Making one draws no member, so that a request can first be refused for its size."""

    def __init__(self, request: Request, progress: Progress = silent) -> None:
        self.request, self.progress, spec = request, progress, request.case.spec
        progress("preparing", None)
        with single_threaded_blas():
            self.simulator = Simulator(spec, (spec.corrosion.model,))
        self.layout, self.inputs = self.simulator.layout, named_inputs(self.simulator.layout)
        along_bars = request.pits or request.spacing
        self.bars = AlongBars(self.simulator, request) if along_bars else None
        self.place_dims = ["y", "x"] if request.points is None else ["point"]
        grid = self.layout.grid
        self.places = grid.bars * grid.columns if request.points is None else len(request.points)
        by_year = len(self.layout.layers) * len(request.years)
        is_own = spec.corrosion.model == OWN  # its loss is held for every year of the case
        held = self.places * (len(self.layout.layers) * spec.run.years if is_own else by_year)
        if request.points is not None and held > limits.POINT_YEARS:
            raise InputError(
                f"Points × years × layers is {held:,}, over the limit of {limits.POINT_YEARS:,}. "
                + ("Use fewer points, or lower run.years." if is_own else "Ask for fewer years.")
            )
        fields = sum(one.is_field for one in self.inputs.values())
        ages = 1 + len(DAMAGES) * bool(spec.cracking)
        #: About how many values a member has at each place, and in all without its pits.
        self.maps = fields + ages * len(self.layout.layers) + by_year
        self.values = self.maps * self.places + len(self.inputs)
        self.values += self.bars.values if self.bars else 0
        self.notes = list(request.case.warnings)
        self._missed_share = 0.0

    def batches(self) -> Iterator[xr.Dataset]:
        request, done = self.request, 0
        size = max(_VALUES_IN_BATCH // max(self.values, self.simulator.joint.size), 1)
        size = min(size, _MEMBERS_WITH_PITS) if self.simulator.has_patterns else size
        with single_threaded_blas():
            points = None if request.points is None else Points(self.simulator, request.points)
            drawing = Drawing(self.simulator)
            coordinates = described(self._coordinates(points), precision=np.float64)
            for drawn in drawing.batches(request.samples, size):
                contents = self._contents(drawing, points, drawn, done + 1)
                numbers = described({"sample": (["sample"], done + 1 + np.arange(len(drawn)))})
                yield xr.Dataset(
                    described(contents, self.inputs.values()), {**numbers, **coordinates}
                )
                done += len(drawn)
                self.progress(f"{done:,} members", done / request.samples)
        self.notes += [*(points.notes if points else []), *drawing.notes()]
        self._missed_share = drawing.missed_share

    def attributes(self) -> dict[str, Any]:
        """Once the batches are done."""
        case = self.request.case
        return {
            "title": case.title,
            "history": f"pitfield {VERSION} simulate",
            "pitfield_version": VERSION,
            "study": "simulate",
            "case": tomli_w.dumps(with_functions_in_words(with_models_in_words(case.document))),
            "seed": str(case.spec.run.seed),
            "corrosion_model": case.spec.corrosion.model,
            "missed_share": self._missed_share,
            "warnings": "\n".join(self.notes),
        }

    def _contents(
        self, drawing: Drawing, points: Points | None, drawn: Drawn, first: int
    ) -> Contents:
        values = points.values(drawn) if points else drawn.values
        years, parts = self.request.years, []
        for rows in drawing.parts(len(drawn), self.places):
            own = {name: one[rows] for name, one in values.items()}
            members = MembersAtPoints(own, points) if points else drawing.members(drawn[rows])
            pits = drawing.pits(drawn[rows], int(years[-1]))
            (losses,) = self.simulator.losses(members, stream(drawing.seed, streams.TIES), pits)
            cells = {
                layer: by_cell(self.simulator, members, layer, losses, years)
                for layer in self.layout.layers
            }
            parts.append(self._of_inputs(members) | self._of_layers(cells))
            if self.bars:
                lost = {layer: one["area_loss"] for layer, one in cells.items()}
                parts[-1] |= self.bars.of(members, lost, pits, first + rows.start)
        return {
            name: (dims, np.concatenate([part[name][1] for part in parts]))
            for name, (dims, _) in parts[0].items()
        }

    def _of_inputs(self, members: Members) -> Contents:
        contents: Contents = {}
        for path, named in self.inputs.items():
            values = members.values[path] / named.scale
            if named.is_field:
                cells = self.simulator.sheets[path].grid.cells
                contents[named.name] = ["sample", *self.place_dims], self._placed(values, cells)
            else:
                contents[named.name] = ["sample"], values[:, 0]
        return contents

    def _of_layers(self, cells: Mapping[Layer, Mapping[str, Array]]) -> Contents:
        contents: Contents = {}
        for name, first in cells[self.layout.layers[0]].items():
            dims = ["sample", "year"][: first.ndim - 1]
            maps = [self._placed(own[name], layer.grid.cells) for layer, own in cells.items()]
            if self.layout.is_layered:
                contents[name] = [*dims, "layer", *self.place_dims], np.stack(maps, len(dims))
            else:
                contents[name] = [*dims, *self.place_dims], maps[0]
        return contents

    def _placed(self, values: Array, cells: int) -> Array:
        """(..., point) or (..., y, x), from values that may be one for all places."""
        if self.request.points is not None:
            return np.broadcast_to(values, (*values.shape[:-1], self.places))
        return self.layout.grid.by_bar(np.broadcast_to(values, (*values.shape[:-1], cells)))

    def _coordinates(self, points: Points | None) -> Contents:
        grid, layers, positions = self.layout.grid, self.layout.layers, self.request.points
        found: Contents = {"year": (["year"], self.request.years)}
        if positions is None:
            found |= {"y": (["y"], grid.bar_y / MM_PER_M), "x": (["x"], grid.x / MM_PER_M)}
        else:
            found["point"] = ["point"], np.arange(len(positions))
            for name, values in zip("xyz", positions.T, strict=False):
                found[name] = ["point"], values / MM_PER_M
        if self.layout.is_layered:
            found["layer"] = ["layer"], labels(layer.name for layer in layers)
            present = [
                one.present[points.cells(one.grid)] if points else one.bars > 0 for one in layers
            ]
            found["layer_present"] = ["layer", self.place_dims[-1]], np.array(present)
            if not points:
                rows = [nearest_rows(one.grid.bars, grid.bars) + 1 for one in layers]
                found["layer_row"] = ["layer", "y"], np.array(rows)
        return found | (self.bars.coordinates() if self.bars else {})
