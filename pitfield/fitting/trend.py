"""A trend in a scan's mean: its terms, and its table for a case."""

from dataclasses import dataclass

import numpy as np

from pitfield.arrays import Array

_FEWEST_FOR_SLOPE, _FEWEST_FOR_CURVE = 3, 5  # distinct positions along an axis
_NODES = 9
_FAR = 1e6  # mm, to which the table holds its last value


@dataclass(frozen=True, eq=False)
class Terms:
    """Slopes and curves along the scan's axes, each with a mean of 0 and a std of 1 over it."""

    places: Array  # (2, reading)
    directions: Array  # (axis, 2)
    names: tuple[str, ...]  # of the directions
    powers: tuple[tuple[int, int], ...]  # each term's axis, and 1 or 2

    def _raw(self, places: Array) -> Array:
        along = self.directions @ (places - self.places.mean(axis=1, keepdims=True))
        return (
            np.array([along[axis] ** power for axis, power in self.powers])
            .reshape(-1, places.shape[1])
            .T
        )

    @property
    def sizes(self) -> Array:
        return self._raw(self.places).std(axis=0)

    def at(self, places: Array) -> Array:
        """(place, term)."""
        return (self._raw(places) - self._raw(self.places).mean(axis=0)) / self.sizes

    @property
    def candidates(self) -> list[tuple[int, ...]]:
        """The trends that are tried: along one axis or both, straight or curved."""
        options: list[tuple[int, ...]] = [()]
        for axis in range(len(self.directions)):
            own = tuple(k for k, (one, _) in enumerate(self.powers) if one == axis)
            options = [(*old, *own[:count]) for old in options for count in range(len(own) + 1)]
        return options[1:]


def terms_of(places: Array, on_site: bool) -> Terms:
    """Along x and y; but along the scan's own axes where it lies askew, as on a site's grid."""
    directions, names = np.eye(2), ("x", "y")
    if np.ptp(places, axis=1).min() > 0 and (on_site or abs(np.corrcoef(places)[0, 1]) > 0.9):
        directions = np.linalg.eigh(np.cov(places))[1].T[::-1]
        directions = directions * np.where(directions[:, :1] < 0, -1, 1)
        names = ("along", "across")
    along = directions @ (places - places.mean(axis=1, keepdims=True))
    powers = []
    for axis, one in enumerate(along):
        # Positions are rounded, so a single line of readings has a little width.
        if np.ptp(one) > 0.01 * np.ptp(along) and np.ptp(one) > 20:
            count = len(np.unique(np.round((one - one.min()) / np.ptp(one) * 20)))
            powers += [(axis, 1)] * (count >= _FEWEST_FOR_SLOPE) + [(axis, 2)] * (
                count >= _FEWEST_FOR_CURVE
            )
    return Terms(places, directions, names, tuple(powers))


@dataclass(frozen=True, eq=False)
class Trend:
    terms: Terms
    used: tuple[int, ...]
    coefficients: Array  # the mean over the scan, then one for each term that is used

    def at(self, places: Array) -> Array:
        return self.coefficients[0] + self.terms.at(places)[:, self.used] @ self.coefficients[1:]

    def main_axis(self) -> tuple[str, Array]:
        """The axis along which the mean changes most, and the readings' positions on it in m."""
        axis = self.terms.powers[self.used[np.abs(self.coefficients[1:]).argmax()]][0]
        name, along = self.terms.names[axis], self.terms.directions[axis] @ self.terms.places
        return name, (along if name in ("x", "y") else along - along.min()) / 1e3

    def table(self, headers: tuple[str, str]) -> list[str]:
        """The lines of a `mean_table`. Beyond the scan nothing is known, so it stays level."""
        places, terms = self.terms.places, self.terms
        powers = [terms.powers[k] for k in self.used]
        is_askew = terms.names[0] != "x"
        nodes = []
        for axis in range(2):
            own = [power for one, power in powers if one == axis or is_askew]
            count = (_NODES if is_askew or 2 in own else 2) if own else 1
            nodes.append(np.linspace(places[axis].min(), places[axis].max(), count))
        x, y = np.meshgrid(*nodes)
        fitted = self.at(places)
        mean = self.at(np.array([x.ravel(), y.ravel()])).reshape(x.shape)
        if is_askew:  # the corners of the table lie far off the scan
            mean = np.clip(
                mean,
                max(fitted.min() - 0.1 * np.ptp(fitted), 0),
                fitted.max() + 0.1 * np.ptp(fitted),
            )
        mean = np.maximum(mean, 0.1)
        for axis, one in enumerate(nodes):
            if len(one) > 1:
                # Only a scan's length back, so that a chainage cannot pass for the member's x.
                back = _FAR if is_askew else np.ptp(one)
                nodes[axis] = np.concatenate([[one[0] - back], one, [one[-1] + _FAR]])
                mean = np.take(mean, [0, *range(len(one)), -1], axis=1 - axis)
        along, across = ([f"{round(value / 1e3, 3):.10g}" for value in one] for one in nodes)
        values = [[f"{value:.4g}" for value in row] for row in mean]
        if len(along) > 1 and len(across) > 1:
            rows = [[f"'{headers[1]} [m] \\ {headers[0]} [m]'", *along]]
            rows += [[place, *row] for place, row in zip(across, values, strict=True)]
        else:
            header, line = (headers[0], along) if len(along) > 1 else (headers[1], across)
            rows = [[f'"{header} [m]"', '"mean [mm]"']]
            rows += [list(pair) for pair in zip(line, np.ravel(values), strict=True)]
        return ["mean_table = [", *(f"    [{', '.join(row)}]," for row in rows), "]"]
