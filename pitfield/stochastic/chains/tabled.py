"""One input at the sites of a survey, read from its distribution's table by kernels."""

from typing import NamedTuple

from pitfield.arrays import Array
from pitfield.jit import kernel, unsigned
from pitfield.stochastic.distributions import looked_up


class Tabled(NamedTuple):
    """All but the table are by site, or have one entry for all."""

    table: Array
    columns: Array  # of the Gaussian values
    scale: Array
    shift: Array

    def read(self, gaussian: Array, values: Array) -> None:
        """Into (chain, site) values."""
        _read(self.table, self.columns, self.scale, self.shift, gaussian, values)

    def pull(self, gaussian: Array, picks: Array, force: Array, pull: Array) -> None:
        """Pass a force on the values at some (chain, site) picks on to the Gaussian values."""
        _pull(self.table, self.columns, self.scale, gaussian, picks, force, pull)


@kernel
def _read(
    table: Array, columns: Array, scale: Array, shift: Array, gaussian: Array, values: Array
) -> None:
    for chain in range(len(values)):
        own, found = gaussian[chain], values[chain]
        for site in unsigned(0, len(columns)):
            found[site] = looked_up(table, own[columns[site]])[0]
        first = found[0]
        for site in unsigned(len(columns), len(found)):
            found[site] = first
        for site in unsigned(0, len(scale)):
            found[site] = found[site] * scale[site] + shift[site]


@kernel
def _pull(
    table: Array,
    columns: Array,
    scale: Array,
    gaussian: Array,
    picks: Array,
    force: Array,
    pull: Array,
) -> None:
    for pick in range(len(force)):
        chain, site = picks[0, pick], picks[1, pick]
        column = columns[min(site, len(columns) - 1)]
        slope = looked_up(table, gaussian[chain, column])[1]
        pull[chain, column] += force[pick] * slope * scale[min(site, len(scale) - 1)]
