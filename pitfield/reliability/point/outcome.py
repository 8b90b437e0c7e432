"""What one method says of each year."""

from enum import IntEnum
from typing import NamedTuple

from pitfield.arrays import Array


class Status(IntEnum):
    OK = 0
    SEARCH_FAILED = 1
    FORMULA_UNDEFINED = 2
    LIMIT_STATE_UNDEFINED = 3
    SEVERAL_DESIGN_POINTS = 4
    NO_FAILURES_SEEN = 5
    NO_SURVIVORS_SEEN = 6
    IMPRECISE = 7
    NOT_RUN = 8
    POOR_FIT = 9


class Outcome(NamedTuple):
    """Arrays by year. `status` explains every NaN. Methods that do not sample have no error."""

    beta: Array
    pf: Array
    pf_stderr: Array
    status: Array
    undefined_draws: Array
    samples: int = 0
