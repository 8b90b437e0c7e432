"""What every study shares: its options, its checkpoints, its attributes and its files."""

import hashlib
import json
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import tomli_w
import xarray as xr

from pitfield import limits
from pitfield.case.behaviour import digest_of_functions
from pitfield.case.common import Case
from pitfield.case.covariances import with_models_in_words
from pitfield.case.functions import with_functions_in_words
from pitfield.case.listing import list_inputs, tables_of
from pitfield.case.loading import load_case
from pitfield.case.member import MemberStudy
from pitfield.case.overrides import overridden
from pitfield.errors import InputError, Interrupted, PitfieldWarning
from pitfield.files import ensure_writable, there_or_beside, write_bytes
from pitfield.reliability.checkpoint import Checkpoint
from pitfield.reliability.execution import Execution, Progress, silent
from pitfield.reliability.point.limit_state import LimitState
from pitfield.reliability.scheduling import default_threads
from pitfield.reliability.store import Store
from pitfield.results.netcdf import open_results, save_results
from pitfield.results.schema import notes_of
from pitfield.results.spreadsheet import curves_of, write_table
from pitfield.version import FORMAT, VERSION

CaseLike = Case[Any] | str | PathLike[str]
_STOPPING = dict.fromkeys(("run.target_cov", "run.samples", "run.max_samples"))


class Options(TypedDict, total=False):
    """The keyword arguments of `run`, `compare`, `sweep` and `calibrate`."""

    samples: int | None
    seed: int | None
    threads: int | None
    client: Any
    out: str | PathLike[str] | None
    resume: bool
    progress: Progress | None


@dataclass(frozen=True)
class Session:
    threads: int
    client: Any
    out: Path | None
    resume: bool
    progress: Progress
    store: Store = field(default_factory=Store)
    is_one_of_many: bool = False

    def execution(self, name: str | None, case: Case[Any], *also: object) -> Execution:
        """For one part of a study. A part with a name keeps a checkpoint under it."""
        checkpoint = None
        if self.out and name:
            checkpoint = Checkpoint(
                self.out / "checkpoints" / f"{name}.npz", fingerprint(case, also)
            )
        return Execution(
            self.threads,
            self.client,
            checkpoint,
            self.resume,
            self.progress,
            self.store,
            self.is_one_of_many,
        )

    def finish(self, results: xr.Dataset) -> xr.Dataset:
        """Write the files, then say what the caller must know."""
        is_partial = results.attrs["status"] == "partial"
        if self.out:
            if is_partial:
                _keep_whole_results(self.out)
            notes = [*notes_of(results), *_write(results, self.out)]
            results = results.assign_attrs(warnings="\n".join(notes))
        if is_partial:
            raise Interrupted(results)
        for note in notes_of(results):
            warnings.warn(note, PitfieldWarning, stacklevel=3)
        return results


def begin(source: CaseLike, options: Options) -> tuple[Case[Any], Session]:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    changes = {f"run.{key}": options.get(key) for key in ("samples", "seed")}
    changes = {path: value for path, value in changes.items() if value is not None}
    case = source if isinstance(source, Case) and not changes else load_case(source, changes)
    threads, out = options.get("threads"), options.get("out")
    if threads is not None and not 1 <= threads <= limits.THREADS:
        raise InputError(f"threads must be from 1 to {limits.THREADS:,}.")
    if options.get("resume") and out is None:
        raise InputError("resume needs the folder of the earlier run, as out.")
    if out is not None:
        ensure_writable(Path(out))
    return case, Session(
        threads or default_threads(),
        options.get("client"),
        None if out is None else Path(out),
        options.get("resume", False),
        options.get("progress") or silent,
    )


def described(
    results: xr.Dataset, case: Case[Any], study: str, notes: Iterable[str], is_partial: bool
) -> xr.Dataset:
    """The dataset with the attributes that let it stand alone."""
    status = "converged" if results.converged.all() else "not converged"
    first = [
        "The run was interrupted: these results are partial, and their errors rough."
    ] * is_partial
    return results.assign_attrs(
        Conventions="CF-1.8",
        title=case.title,
        history=f"pitfield {VERSION} {study}",
        pitfield_version=VERSION,
        pitfield_format=np.int32(FORMAT),
        study=study,
        case=_as_toml(case.document),
        inputs=json.dumps(list_inputs(case.spec), ensure_ascii=False),
        seed=str(case.spec.run.seed),
        samples=np.int32(results.samples.max()),
        status="partial" if is_partial else status,
        warnings="\n".join(dict.fromkeys([*first, *case.warnings, *notes])),
    )


def _as_toml(document: dict[str, Any]) -> str:
    document = with_models_in_words(document)
    function = document.get("limit_state", {}).get("function")
    name = getattr(function, "__qualname__", None) or (function and type(function).__name__)
    document = overridden(document, {"limit_state.function": name}) if name else document
    return tomli_w.dumps(with_functions_in_words(document))


def fingerprint(case: Case[Any], also: object) -> str:
    """Of all that changes the answer, and so not of when to stop."""
    document = overridden(
        with_models_in_words(case.document),
        _STOPPING | {"title": None, "run.seed": case.spec.run.seed},
    )
    if document.get("limit_state", {}).pop("function", None):
        also = also, _behaviour(case)
    if isinstance(case.spec, MemberStudy):
        document, also = with_functions_in_words(document), (also, digest_of_functions(case.spec))
    digest = hashlib.sha256(json.dumps([VERSION, document, also], default=str).encode())
    for table in tables_of(case.spec):
        digest.update(table.tobytes())
    return digest.hexdigest()


def _behaviour(case: Case[Any]) -> list[float]:
    """A Python function is known by its values, since its code may call on anything."""
    g = LimitState(case.spec)
    u = np.random.default_rng(0).normal(0, 2, (len(g.years), 20, len(g.random)))
    return g(u, g.years).ravel().tolist()


def _write(results: xr.Dataset, folder: Path) -> Iterator[str]:
    """With a note for each file that had to go elsewhere."""
    writers = {
        folder / "results.nc": partial(save_results, results),
        folder / "summary.csv": partial(write_table, curves_of(results)),
    }
    for path, write in writers.items():
        yield from there_or_beside(write, path)[1]


def _keep_whole_results(folder: Path) -> None:
    """Partial results must not cost the user the complete ones of an earlier run."""
    path = folder / "results.nc"
    with suppress(InputError):  # there are none
        if open_results(path).attrs.get("status") != "partial":
            keep = partial(write_bytes, data=path.read_bytes())
            there_or_beside(keep, folder / "results.previous.nc")
