"""The sums behind the maps of cracking and spalling, their shares of each face, and the limits."""

import numpy as np

from pitfield.arrays import Array
from pitfield.case.cracking import STATES
from pitfield.case.member import MemberStudy
from pitfield.member.members import Members
from pitfield.member.simulator import Simulator
from pitfield.reliability.member.chained import effective_samples
from pitfield.reliability.tally import Tally, Totals
from pitfield.studies.maps import MapSums
from pitfield.studies.shares import CLASSES, add_classes, add_years, share_totals

DAMAGES = STATES[1:]
_SMALL_SHARE = 0.05  # below which a share converges to an absolute error


class Damage:
    """Of one corrosion model, over one batch. A share is of a face's area, or of that of all."""

    def __init__(self, simulator: Simulator, model: str) -> None:
        self.simulator, self.model, self.limits = simulator, model, simulator.spec.owners_limits
        layout, years = simulator.layout, simulator.years
        self.faces = list(layout.faces)
        widths = np.array([layout.face_width(face) for face in self.faces])
        self.of_faces = widths / widths.sum()
        #: Each cell's share of its face.
        self.shares = {
            layer: np.tile(part, layer.grid.rows)
            * layer.grid.cell_length
            / layer.grid.span
            / layer.grid.rows
            for face in self.faces
            for layer, part in layout.outermost(face).items()
            if layer.corrodes
        }
        states = [one for one in STATES if one in (*DAMAGES, *(k.state for k in self.limits))]
        self.maps = {state: MapSums(simulator) for state in states}
        # The faces, and then all of them together.
        self.means = {state: np.zeros((len(widths) + 1, years)) for state in states}
        self.classes = {state: np.zeros((len(widths) + 1, years, CLASSES)) for state in states}
        self.past_limits = np.zeros((len(self.limits), years))
        self.weight_squared = 0.0

    def add(self, members: Members, weight: Array) -> None:
        self.weight_squared += weight @ weight
        for state, maps in self.maps.items():
            reaching = np.zeros((len(self.faces) + 1, members.count, members.years))
            for layer, share in self.shares.items():
                time = self.simulator.reaching(state, members, self.model, layer)
                own = reaching[self.faces.index(layer.face.name)]
                time = np.fmin(time, members.years, order="C")
                add_years(time, weight, share, self.simulator.map_of_year, maps[layer], own)
            reaching[-1] = np.tensordot(self.of_faces, reaching[:-1], 1)
            self.means[state] += weight @ reaching
            for one, by_class in zip(reaching, self.classes[state], strict=True):
                add_classes(one, weight, by_class)
            for limit, past in zip(self.limits, self.past_limits, strict=True):
                if limit.state == state:
                    own = reaching[self.faces.index(limit.face) if limit.face else -1]
                    past += weight @ (own.cumsum(axis=1) >= limit.share * (1 - 1e-9))

    def totals(self, weight: float) -> Totals:
        totals: Totals = {
            "limit_probability": (self.past_limits.T, weight),
            "weights_of_maps": (self.weight_squared, weight),
        }
        for state in DAMAGES:
            totals[f"p_{state}"] = self.maps[state].so_far(), weight
            means, classes = self.means[state].T.cumsum(axis=0), self.classes[state].swapaxes(0, 1)
            totals |= share_totals(f"{state}_share", means[:, -1], classes[:, -1], weight)
            totals |= share_totals(f"face_{state}_share", means[:, :-1], classes[:, :-1], weight)
        return totals


def durability_error(spec: MemberStudy, models: tuple[str, ...], tally: Tally) -> float:
    """The largest relative error of each limit's probability, from its own level up.

    Without collapse to converge, the mean shares count too.
    """
    errors = [0.0]
    shares = () if spec.may_fail else STATES if spec.cracking else STATES[:1]
    for model in models:
        for value, stderr in (tally[f"{model}/{state}_share"] for state in shares):
            errors.append(np.max(stderr / np.maximum(value, _SMALL_SHARE)))
        if allowed := [one.allowed for one in spec.owners_limits]:
            value, stderr = tally[f"{model}/limit_probability"]
            errors.append(np.max(stderr / np.maximum(value, allowed)))
            # A limit that no member has passed is safe only if there were enough that might have.
            effective = effective_samples(tally, f"{model}/weights_of_maps")
            errors.append(1 / (min(allowed) * max(effective, 1)))
    return float(np.nan_to_num(errors, nan=np.inf).max())
