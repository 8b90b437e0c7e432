"""The four figures by which the estimator is judged."""

from collections.abc import Iterable

import numpy as np

from validation.markdown import table
from validation.trial.judging import FLOOR, Outcome

HEADER = (
    "Family",
    "Cases",
    "Converged",
    "Of those, within four errors",
    "Over 10 % and four errors low",
    "Scatter over reported error",
)
GOALS = ("Goal", "200", "95 %", "99 %", "0", "0.85 to 1.15")


def _share(count: int, total: int) -> str:
    return f"{count} ({100 * count / total:.1f} %)" if total else "none"


def pooled_z(outcomes: Iterable[Outcome]) -> list[float]:
    """One z a case: that of the latest year in which the error is mostly the product's own."""
    telling = ([c.z for c in each.comparisons if c.tests_our_error] for each in outcomes)
    return [scores[-1] for scores in telling if scores]


def _row(name: str, outcomes: list[Outcome]) -> list[object]:
    converged = [each for each in outcomes if each.converged]
    scores = pooled_z(converged)
    return [
        name,
        len(outcomes),
        _share(len(converged), len(outcomes)),
        _share(sum(each.within for each in converged), len(converged)),
        sum(each.unsafe for each in converged),
        f"{np.sqrt(np.mean(np.square(scores))):.2f} of {len(scores)}" if scores else "none",
    ]


def summary(outcomes: Iterable[Outcome]) -> str:
    """A Markdown table, overall and by family, with how to read it."""
    every = list(outcomes)
    names = dict.fromkeys(each.family for each in every)
    rows = [_row(name, [each for each in every if each.family == name]) for name in names]
    errors = [100 * c.answer.cov for each in every for c in each.comparisons]
    return (
        f"{table(HEADER, [*rows, _row('**All**', every), GOALS])}\n\n"
        "A case is judged in its first year, its last and one between, and must be within four\n"
        "errors in each. An error joins the product's, the answer's and a numerical floor of\n"
        f"{100 * FLOOR:g} %. The answers' errors have a median of {np.median(errors):.2f} %, and "
        f"reach {max(errors):.1f} %. The scatter is\n"
        "the root mean square of z over the number of cases given, each in the latest year in\n"
        "which the product's own error is at least two thirds of the variance."
    )
