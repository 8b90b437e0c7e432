"""The `simulate` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

import pitfield
from pitfield.cli import options as o
from pitfield.cli import terminal
from pitfield.errors import InputError, PitfieldError


def simulate(
    case: o.CaseFile,
    samples: Annotated[int, Option(metavar="N", help="How many members.")],
    years: Annotated[
        str | None,
        Option(
            metavar="25,50", help="Ages. By default all; the last with a mesh, pits or spacing."
        ),
    ] = None,
    to: Annotated[
        Path | None, Option(metavar="FILE", help="A .nc or .csv; with a mesh also .vtu or .vtk.")
    ] = None,
    mesh: Annotated[
        Path | None, Option(metavar="FILE", help="Sample at the centres of its cells.")
    ] = None,
    mesh_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Of the mesh's coordinates; m by default.")
    ] = None,
    flat: Annotated[bool, Option("--flat", help="Ignore the mesh's z.")] = False,
    pits: Annotated[bool, Option("--pits", help="List the pits of each bar.")] = False,
    spacing: Annotated[
        str | None,
        Option(metavar="LENGTH", help='Give each bar\'s area in steps, such as "10 mm".'),
    ] = None,
    changes: o.Set = None,
    seed: o.Seed = None,
    quiet: o.Quiet = False,
) -> None:
    """Write equally likely members, given the observations."""
    from pitfield.reliability.execution import silent
    from pitfield.simulation import writing
    from pitfield.simulation.batches import Simulation
    from pitfield.simulation.meshes import Mesh
    from pitfield.simulation.request import request

    if mesh is None and (flat or mesh_unit):
        raise InputError("--flat and --mesh-unit need a --mesh.")
    loaded, ages = pitfield.load_case(case, o.settings(changes)), _years(years)
    opened = Mesh(mesh, mesh_unit or "m") if mesh else None
    points = opened.centres()[:, : 2 if flat else 3] if opened else None
    asked = request(
        loaded, samples, years=ages, points=points, seed=seed, pits=pits, spacing=spacing
    )
    to = to or Path("outputs", loaded.name, "members.vtu" if opened else "members.nc")
    if opened and to.suffix.lower() not in (".nc", ".csv"):
        opened.check_target(to)
        write = opened.write
    else:
        writing.check_target(asked, to)
        write = writing.write
    if not quiet:
        terminal.announce_compiling()
    try:
        with terminal.progress_bar(quiet) as progress:
            simulation = Simulation(asked, progress or silent)
            write(simulation, to)
    except KeyboardInterrupt:
        raise PitfieldError(f"Interrupted. {to} was not written.") from None
    terminal.warn(simulation.notes)
    if not quiet:
        terminal.say_written([to])


def _years(text: str | None) -> list[int] | None:
    if text is None:
        return None
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(
            f'--years "{text[:60]}" must be whole years, as in --years 25,50'
        ) from None
