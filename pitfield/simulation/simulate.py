"""`simulate`."""

import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import xarray as xr
from numpy.typing import ArrayLike

from pitfield import plain_paths
from pitfield.errors import InputError, PitfieldWarning
from pitfield.simulation import writing
from pitfield.simulation.batches import Simulation
from pitfield.simulation.request import CaseLike, request


def simulate(
    case: CaseLike,
    samples: int,
    *,
    years: int | Iterable[int] | None = None,
    points: ArrayLike | None = None,
    seed: int | None = None,
    pits: bool = False,
    spacing: str | None = None,
    to: str | PathLike[str] | None = None,
) -> xr.Dataset:
    """Equally likely members, given the case's observations, along the dimension `sample`.

    The dataset has each random input by its key, `onset`, `area_loss` by `year`, and with
    [cracking] the ages of `cracking` and `spalling`. With `points`, an (n, 2) or (n, 3) array in
    metres, the maps are over `point` and not `y` and `x`. `pits` lists each bar's pits, and a
    `spacing` such as "10 mm" gives `bar_area` along each bar. `years` are ages: by default all,
    but only the last with any of those three.

    With `to`, the members stream to that netCDF file, and the dataset reads from it as needed.
    The first members are the same however many are asked for.
    """
    asked = request(
        case, samples, years=years, points=points, seed=seed, pits=pits, spacing=spacing
    )
    if to is not None:
        if Path(to).suffix.lower() != ".nc":
            raise InputError(f"{to}: must end in .nc. The command also writes CSV and meshes.")
        writing.check_target(asked, Path(to))
    simulation = Simulation(asked)
    if to is None:
        members = writing.gathered(simulation)
    else:
        path = writing.write(simulation, Path(to))
        with plain_paths.for_reading(path, until_exit=True) as plain:
            members = xr.open_dataset(plain, engine="netcdf4", decode_timedelta=False, cache=False)
    for note in simulation.notes:
        warnings.warn(note, PitfieldWarning, stacklevel=2)
    return members
