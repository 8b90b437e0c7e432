"""What a family of cases supplies."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from validation.trial.answers.estimate import Sampler
from validation.trial.answers.member import Member
from validation.trial.answers.quantities import Document, Tables
from validation.trial.answers.union import UnionSampler


@dataclass(frozen=True)
class Rival:
    """A second way of failing, to be tuned until it multiplies the risk by `gain`."""

    absent: dict[str, Any]  # the changes to the case that remove it
    knobs: tuple[str, ...]  # the quantities that are scaled
    gain: float
    harmful: bool = True  # whether more of them raises the risk
    reach: float = 8.0  # the largest factor, either way


@dataclass
class Draft:
    """A case whose loads are not yet scaled to its β."""

    document: Document
    tables: Tables = field(default_factory=dict)
    traits: list[str] = field(default_factory=list)
    rival: Rival | None = None


@dataclass(frozen=True)
class Family:
    name: str
    draft: Callable[[np.random.Generator], Draft]
    sampler: Callable[[Any, int, bool], Sampler] = UnionSampler
    member: Callable[[Document, Tables], Any] = Member
    betas: tuple[float, float] = (2.0, 6.0)
    answers: str | None = None  # a package within `answers` that only this family uses


def entry(document: Document, path: str) -> Any:
    for key in path.split("."):
        document = document[key]
    return document


def put(document: Document, path: str, value: Any) -> None:
    """Sets a dotted key. None removes it."""
    *tables, last = path.split(".")
    for key in tables:
        document = document.setdefault(key, {})
    if value is None:
        document.pop(last, None)
    else:
        document[last] = value


def changed(document: Document, changes: dict[str, Any]) -> Document:
    document = copy.deepcopy(document)
    for path, value in changes.items():
        put(document, path, value)
    return document


def short(number: float, digits: int = 3) -> float:
    return float(f"{number:.{digits}g}")


def times(quantity: Any, factor: float) -> Any:
    """A quantity of a document, scaled. A trend that is a share stays as it is."""
    if isinstance(quantity, dict):
        scaled = [key for key in ("mean", "value", "trend") if key in quantity]
        return quantity | {key: times(quantity[key], factor) for key in scaled}
    if isinstance(quantity, str):
        number, unit = quantity.split(" ")
        return quantity if "%" in unit else f"{short(float(number) * factor, 4)} {unit}"
    return short(quantity * factor, 4)
