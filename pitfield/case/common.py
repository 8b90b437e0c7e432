"""What member studies and point studies share: [run], [[correlations]] and the case itself."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationInfo

from pitfield import limits
from pitfield.case import units
from pitfield.case.quantities import INNER_SHARE, Range, Variable, constant, read_value
from pitfield.case.schema import Problem, Table, reading, whole
from pitfield.errors import suggestion
from pitfield.physics.targets import ANNUAL_TARGETS
from pitfield.stochastic.joint import Pair, correlation_matrix

_INDEX = Range("from -8 to 10", -8, 10)


def _read_annual_target(value: object, _: ValidationInfo) -> float:
    if isinstance(value, str) and value.upper() in ANNUAL_TARGETS:
        return ANNUAL_TARGETS[value.upper()]
    return read_value(value, [units.NUMBER], _INDEX)[0]


class Run(Table):
    seed: Annotated[int, whole(0, 2**128)] = 1
    target_cov: Annotated[float, constant(allowed=INNER_SHARE)] = 0.05
    samples: Annotated[int | None, whole(2, limits.SAMPLES)] = None
    max_samples: Annotated[int | None, whole(2, limits.SAMPLES)] = None
    target_beta: Annotated[float | None, constant(allowed=_INDEX)] = None
    target_beta_annual: Annotated[float | None, reading(_read_annual_target)] = None


class Correlation(Table):
    between: list[str]
    rho: Annotated[float, constant(allowed=Range("above -1 and below 1", -1, 1, open=True))]

    def problems(self) -> Iterator[Problem]:
        if len(self.between) != 2 or len(set(self.between)) != 2:
            yield "between", "must name two different variables."


class Study(Table):
    format: Annotated[int, whole(1, 2**63)] = 1
    title: str = ""
    correlations: list[Correlation] = []  # noqa: RUF012 (pydantic copies it)

    @property
    def pairs(self) -> list[Pair]:
        return [
            (self.path_of(c.between[0]), self.path_of(c.between[1]), c.rho)
            for c in self.correlations
        ]

    def path_of(self, name: str) -> str:
        return name

    def correlation_problems(self, variables: Mapping[str, Variable]) -> list[Problem]:
        random = [path for path, one in variables.items() if one.is_random]
        problems, seen = [], set()
        for index, (first, second, _) in enumerate(self.pairs):
            place = f"correlations.{index}.between"
            if strangers := [path for path in (first, second) if path not in random]:
                name = strangers[0]
                hint = "Give it a distribution." if name in variables else suggestion(name, random)
                problems.append((place, f'names "{name}", which is not a random variable. {hint}'))
            elif first == second or (pair := frozenset((first, second))) in seen:
                problems.append((place, "repeats a variable, or an earlier pair."))
            else:
                seen.add(pair)
                problems += [
                    (place, text) for text in _mismatch(variables[first], variables[second])
                ]
        if self.pairs and not problems:
            least = np.linalg.eigvalsh(correlation_matrix(random, self.pairs))[0]
            if least < 1e-10:
                text = (
                    "contradict each other: their matrix is not positive definite (its least "
                    f"eigenvalue is {least:.3g}). Weaken them, or add the pairs that they imply."
                )
                problems.append(("correlations", text))
        return problems


def _mismatch(first: Variable, second: Variable) -> Iterator[str]:
    if (first.field is None) != (second.field is None):
        yield "joins a field to a plain variable. Make both fields, or neither."
    elif first.field != second.field:
        yield "joins two fields that differ in model, length or floor. Give both the same field."
    elif first.renewal != second.renewal:
        yield "joins variables that renew at different intervals."


def leaves(node: object, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each value below a table, by its dotted path."""
    if isinstance(node, BaseModel | dict):
        for key, value in dict(node).items():
            yield from leaves(value, f"{path}.{key}" if path else key)
    elif node is not None:
        yield path, node
        if isinstance(node, Variable):
            yield from leaves({"model_error": node.model_error, "pattern": node.pattern}, path)


Spec = TypeVar("Spec", bound=Study)


@dataclass(frozen=True)
class Case(Generic[Spec]):
    """A validated case. Make one with `load_case`."""

    spec: Spec
    document: dict[str, Any]  # as written, with the overrides
    path: Path
    warnings: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def title(self) -> str:
        return self.spec.title or self.name

    def __repr__(self) -> str:
        return f"<pitfield.Case {self.title!r}>"
