"""Meshes that meshio reads: the centres of their cells, and members written back as cell data."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

from pitfield import units
from pitfield.arrays import Array
from pitfield.errors import InputError, PitfieldError
from pitfield.files import replacing
from pitfield.simulation import limits
from pitfield.simulation.batches import Simulation
from pitfield.simulation.request import MM_PER_M
from pitfield.simulation.writing import check_folder, columns

#: Of meshio's formats, those that keep any cell data. Most others drop it without a word.
FORMATS = {".vtu": "vtu", ".vtk": "vtk42"}


class Mesh:
    def __init__(self, path: Path, unit: str = "m") -> None:
        import meshio

        self.path = path
        try:
            self.metres = units.conversion(unit, [units.LENGTH]).scale / MM_PER_M
        except ValueError as error:
            raise InputError(f"--mesh-unit {error}") from None
        if not path.is_file():
            raise InputError(f"{path}: does not exist, or is not a file.")
        if path.stat().st_size > limits.MESH_BYTES:
            raise InputError(f"{path}: is over the limit of {limits.MESH_BYTES / 1e9:g} GB.")
        with _explained(InputError, f"{path}: cannot be read as a mesh"):
            self.mesh = meshio.read(path)

    def centres(self) -> Array:
        """(cell, 2 or 3) in metres: the mean of each cell's nodes, block after block."""
        nodes, blocks = np.asarray(self.mesh.points, float), self.mesh.cells
        if not sum(map(len, blocks)):
            raise InputError(f"{self.path}: has no cells. From Python, give its nodes as points.")
        if any(block.type.startswith("polyhedron") for block in blocks):
            raise InputError(f"{self.path}: has polyhedra, which are not supported.")
        if nodes.ndim != 2 or nodes.shape[1] not in (2, 3) or not np.isfinite(nodes).all():
            raise InputError(f"{self.path}: needs two or three finite coordinates for each node.")
        corners = [np.asarray(block.data, int) for block in blocks if len(block)]
        if any(one.min() < 0 or one.max() >= len(nodes) for one in corners):
            raise InputError(f"{self.path}: has a cell with a node that is not in the file.")
        return np.vstack([nodes[one].mean(axis=1) for one in corners]) * self.metres

    def check_target(self, path: Path) -> None:
        if path.suffix.lower() not in FORMATS:
            raise InputError(f"{path}: must end in {', '.join(FORMATS)}, .nc or .csv.")
        if path.exists() and path.samefile(self.path):
            raise InputError(f"{path}: is the mesh itself. Name another file to write.")
        check_folder(path)

    def write(self, simulation: Simulation, path: Path) -> Path:
        """With an array for each member, and each of its maps: `area_loss_year50_sample1`."""
        import meshio

        arrays = simulation.request.samples * simulation.maps
        if arrays > limits.MESH_ARRAYS or arrays * simulation.places > limits.VALUES_IN_MEMORY:
            raise InputError(
                f"{path}: would have {arrays:,} arrays of {simulation.places:,} cells. The limits "
                f"are {limits.MESH_ARRAYS:,} arrays and {limits.VALUES_IN_MEMORY:,} values. Ask "
                "for fewer samples or years, or write to .nc."
            )
        ends = np.cumsum([len(block) for block in self.mesh.cells])[:-1]
        data = {name: np.split(values, ends) for name, values in _cell_data(simulation)}
        old = self.mesh
        if repeated := data.keys() & old.cell_data.keys():
            raise InputError(
                f'{self.path}: already has the cell data "{min(repeated)}". Use the bare mesh, so '
                "that members of two simulations are not mixed."
            )
        # Gmsh's own sets are of entities, not of cells. Its groups are in the cell data.
        sets = {name: one for name, one in old.cell_sets.items() if not name.startswith("gmsh:")}
        new = meshio.Mesh(old.points, old.cells, old.point_data, old.cell_data | data)
        new.point_sets, new.cell_sets = old.point_sets, sets
        with replacing(path) as scratch, _explained(PitfieldError, f"{path}: cannot be written"):
            meshio.write(scratch, new, FORMATS[path.suffix.lower()])
        return path


def _cell_data(simulation: Simulation) -> Iterator[tuple[str, Array]]:
    for batch in simulation.batches():
        for name, one in columns(batch):
            if "point" not in one.dims:
                continue
            layers = _suffixes(one.layer.to_numpy()) if "layer" in one.dims else [""]
            maps = one.to_numpy().reshape(len(one), len(layers), -1)
            for sample, of_sample in zip(batch["sample"].to_numpy(), maps, strict=True):
                for layer, values in zip(layers, of_sample, strict=True):
                    yield f"{name}{layer}_sample{sample}", values


def _suffixes(layers: Array) -> list[str]:
    """VTK takes only plain names. Layers that are then the same go by their numbers."""
    plain = ["_" + re.sub(r"\W", "_", name, flags=re.ASCII) for name in layers]
    return plain if len(set(plain)) == len(plain) else [f"_{k + 1}" for k in range(len(plain))]


@contextmanager
def _explained(kind: type[PitfieldError], opening: str) -> Iterator[None]:
    """meshio prints its complaints, and then raises anything at all or ends the process."""
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            yield
    except MemoryError:
        raise
    except ImportError as error:
        raise kind(f"{opening}: its format needs the package {error.name}. Install it.") from None
    except OSError as error:
        raise kind(f"{opening}: {error.strerror or error}.") from None
    except (Exception, SystemExit) as error:
        cause = "" if isinstance(error, SystemExit) else str(error)[:200].rstrip(".")
        raise kind(f"{opening}: {cause or 'it is not of the format that its name says'}.") from None
