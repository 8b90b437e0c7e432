"""Where shear is checked, in which direction, and on which steel."""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.case.effects import Effects, Stations
from pitfield.case.layout import Layout
from pitfield.member.mechanism import bars_at, is_adverse
from pitfield.member.sections import Reinforcement


class ShearChecks(NamedTuple):
    section: Array
    station: Array
    effects: Array  # pattern, check


def shear_checks(effects: Effects, stations: Stations, x: Array | None = None) -> ShearChecks:
    """Both directions at each station, but not one that is the lesser under every load."""
    grid, (highest, lowest) = effects.grid, effects.shear(stations, x)
    up, down = highest.reshape(len(highest), -1), -lowest.reshape(len(lowest), -1)
    wanted = [is_adverse(one, effects.may_reverse) for one in (up, down)]
    if not effects.may_reverse:
        wanted[0] &= (up > down).any(axis=0) | (up == down).all(axis=0)
        wanted[1] &= (down > up).any(axis=0)
    kept = np.flatnonzero(np.concatenate(wanted))
    strip, station = np.divmod(kept % up.shape[1], len(stations.column))
    section = strip * grid.columns + stations.column[station]
    return ShearChecks(section, station, np.hstack([up, down])[:, kept])


def tension_bars(section: Array, layout: Layout, effects: Effects) -> Reinforcement:
    """Those of the top where the permanent load hogs, and else those of the bottom."""
    hogs = effects.hogs.ravel()[section, None]
    counts = bars_at(section, [*layout.on("bottom"), *layout.on("top")]).counts
    return Reinforcement(
        {layer: bars * (hogs == (layer.face.name == "top")) for layer, bars in counts.items()}
    )
