"""The [cracking] table, with the owner's limits."""

from collections.abc import Iterator
from typing import Annotated

from scipy.special import ndtr

from pitfield import limits, units
from pitfield.case.initiation import default
from pitfield.case.quantities import INNER_SHARE, POSITIVE, Range, Variable, constant
from pitfield.case.reinforcement import FACES
from pitfield.case.schema import Problem, Table, one_of
from pitfield.case.variables import variable
from pitfield.physics.cracking import FIRST_WIDTH

#: What the cover over a bar goes through, in order.
STATES = ("corroding", "cracked", "spalled")

_PART = Range('above 0 and at most 1, or a percentage such as "10 %"', 1e-9, 1)
_WIDTH = Range(f"from {FIRST_WIDTH} mm, the width of a first crack, to 50 mm", FIRST_WIDTH, 50)
_FIRST_CRACK = Range("from 1 µm to 2 mm", 1e-3, 2)


class Limit(Table):
    """It is reached once `share` of the face is in the `state` with more than a probability."""

    state: Annotated[str, one_of(*STATES)]
    share: Annotated[float, constant(allowed=_PART)]
    face: Annotated[str | None, one_of(*FACES)] = None
    probability: Annotated[float | None, constant(allowed=INNER_SHARE)] = None
    beta: Annotated[float | None, constant(allowed=Range("from -3 to 5", -3, 5))] = None

    @property
    def allowed(self) -> float:
        """The probability, however it was given."""
        return self.probability or float(ndtr(-(self.beta or 0.0)))

    @property
    def label(self) -> str:
        where = f"the {self.face} face" if self.face else "the surface"
        level = f"β = {self.beta:g}" if self.probability is None else f"p = {self.probability:g}"
        return f"{self.share * 100:g} % of {where} {self.state}, at {level}"

    def problems(self) -> Iterator[Problem]:
        if (self.probability is None) == (self.beta is None):
            yield "", "needs either probability or beta, not both."


class Cracking(Table):
    opening: Annotated[Variable, variable(allowed=POSITIVE, field=True)]
    spalling_width: Annotated[Variable, variable(units.LENGTH, allowed=_WIDTH, field=True)]
    first_crack: Annotated[
        Variable | None, variable(units.LENGTH, allowed=_FIRST_CRACK, field=True)
    ] = None
    model_error: Annotated[Variable, variable(allowed=POSITIVE, field=True)] = default(1)
    limits: list[Limit] = default([])

    def problems(self) -> Iterator[Problem]:
        if len(self.limits) > limits.OWNERS_LIMITS:
            yield "limits", f"are more than {limits.OWNERS_LIMITS}. Keep those that matter."
        elif len({one.label for one in self.limits}) < len(self.limits):
            yield "limits", "has the same limit twice."
