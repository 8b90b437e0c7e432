"""The state of a run on disk, to continue it after an interruption."""

import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pitfield.errors import InputError
from pitfield.files import Locked, replacing
from pitfield.reliability.tally import Tally


@dataclass(frozen=True)
class Checkpoint:
    """`fingerprint` stands for everything that changes the answer, so not for when to stop."""

    path: Path
    fingerprint: str

    def save(self, tally: Tally, batch_size: int) -> None:
        arrays = tally.to_arrays() | {"fingerprint": self.fingerprint, "batch_size": batch_size}
        # A locked one is merely older, and resuming from it gives the same result.
        with suppress(Locked), replacing(self.path) as scratch:
            np.savez(scratch, **arrays)  # type: ignore[arg-type]

    def load(self) -> tuple[Tally, int] | None:
        if not self.path.exists():
            return None
        try:
            with self.path.open("rb") as file, np.load(file) as stored:
                arrays = dict(stored)
            found, state = (
                arrays["fingerprint"],
                (Tally.from_arrays(arrays), int(arrays["batch_size"])),
            )
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise InputError(
                f"{self.path}: is damaged. Run without --resume to start afresh."
            ) from None
        if found != self.fingerprint:
            raise InputError(
                f"{self.path}: cannot be resumed, since the case, its tables or functions, the "
                "seed or pitfield itself has changed. Only target_cov, samples and max_samples may "
                "differ. Run without --resume to start afresh."
            )
        return state
