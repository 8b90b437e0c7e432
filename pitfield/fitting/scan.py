"""The readings of a cover scan, made ready for the likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.fitting.fit import misread
from pitfield.tables import Measurements

_FEWEST = 10


@dataclass(frozen=True, eq=False)
class Readings:
    """In a shuffled order, so that the first few are a random sample."""

    places: Array  # (3, reading): along, across, and a third axis if the scan has one
    cover: Array
    index: Array  # in the table

    @property
    def spacing(self) -> float:
        """The usual distance from a reading to the nearest other place."""
        spots = np.unique(self.places, axis=1).T
        return float(np.median(KDTree(spots).query(spots, k=2)[0][:, 1]))

    def distances(self, count: int) -> Array:
        places = self.places[:, :count]
        return np.linalg.norm(places[:, :, None] - places[:, None], axis=0)


def readings_of(table: Measurements, columns: Mapping[str, str], notes: list[str]) -> Readings:
    cover = table["cover"]
    if len(cover) < _FEWEST:
        said = "".join(f"\n{note}" for note in notes)
        raise InputError(
            f"{table.path}: has {len(cover)} readings, and a fit needs {_FEWEST}.{said}"
        )
    if np.ptp(cover) == 0:
        raise InputError(
            f"{table.path}: all readings are {cover[0]:g} mm, so there is no scatter to fit."
        )
    places = np.array([table[axis] if axis in table else 0 * cover for axis in "xyz"])
    for axis in (1, 0):  # on a wall, the height is across
        if np.ptp(places[axis]) == 0 and np.ptp(places[2]) > 0:
            places[[axis, 2]] = places[[2, axis]]
            notes.append(f"z is taken as {'xy'[axis]}, which does not vary or is not given.")
    if np.ptp(places, axis=1).any():
        _check_positions(table, places, columns, notes)
    # Sorted first, so that the order of the file's rows cannot change the result.
    order = np.lexsort([cover, *places.round(3)])[np.random.default_rng(0).permutation(len(cover))]
    # Copies would pass for readings with no noise at all, and shrink the length to their spacing.
    distinct = np.sort(np.unique([*places[:, order], cover[order]], axis=1, return_index=True)[1])
    if np.ptp(places, axis=1).any() and _FEWEST <= len(distinct) < len(cover):
        notes.append(f"Left out {len(cover) - len(distinct)} rows that repeat another exactly.")
        order = order[distinct]
    return Readings(places[:, order], cover[order], order)


def _check_positions(
    table: Measurements, places: Array, columns: Mapping[str, str], notes: list[str]
) -> None:
    """Positions that repeat, where an ignored column tells them apart, lack a coordinate."""
    count = places.shape[1]
    spots = np.unique(places, axis=1, return_inverse=True)[1].ravel()
    if len(np.unique(spots)) > 0.75 * count:
        return
    absent = [axis for axis in "xy" if axis not in table and axis not in columns]
    for header, cells in table.ignored.items():
        labels = [str(one) for one in cells]
        if (
            len(set(labels)) <= count / 2
            and len(set(zip(spots, labels, strict=True))) > 0.9 * count
        ):
            if absent:
                raise misread(
                    table,
                    f'its positions repeat, once for each value of "{header}"',
                    f'If that is a position, give --column {absent[0]}="{header}". If the readings '
                    f"were repeated in one place, give --column {absent[0]}=none.",
                )
            notes.append(
                f'Positions repeat for each "{header}". If those are different faces or members, '
                "fit each alone."
            )
            return
    notes.append("Positions repeat, and are taken as repeated readings in one place.")
