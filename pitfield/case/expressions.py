"""Limit states typed as arithmetic.

The text is parsed, never executed: each node must be on a list of what is allowed, and becomes a
call of a NumPy function on floating-point numbers.
"""

import ast
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import special

from pitfield import limits
from pitfield.arrays import Numbers
from pitfield.errors import suggestion

Values = Mapping[str, Numbers]

CONSTANTS = {"pi": np.pi}
_OF_ONE = (
    {name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "abs")}
    | {name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
    | {"ln": np.log, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
    | {name: getattr(special, name) for name in ("erf", "erfc", "erfinv", "erfcinv")}
    | {"normal_cdf": special.ndtr, "normal_quantile": special.ndtri}
)
_OF_MANY = {"min": np.minimum, "max": np.maximum}
_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.UAdd: "positive",
}
_OPERATIONS: dict[str, Callable[..., Numbers]] = _OF_ONE | {
    name: getattr(np, name) for name in _OPERATORS.values()
}


class Call(NamedTuple):
    """A function or an operator, by name, with what it is applied to."""

    operation: str
    arguments: tuple["Term", ...]


#: A number, the name of a variable, or a call. Terms that are written alike are equal.
Term = float | str | Call


@dataclass(frozen=True)
class Expression:
    text: str
    names: frozenset[str]
    term: Term


def evaluate(term: Term, values: Values) -> Numbers:
    if isinstance(term, str):
        return values[term] if term in values else CONSTANTS[term]
    if not isinstance(term, Call):
        return term
    arguments = [evaluate(argument, values) for argument in term.arguments]
    if term.operation in _OF_MANY:
        return reduce(_OF_MANY[term.operation], arguments)
    return _OPERATIONS[term.operation](*arguments)


def names_in(term: Term) -> frozenset[str]:
    if isinstance(term, Call):
        return frozenset().union(*[names_in(argument) for argument in term.arguments])
    return frozenset([term] if isinstance(term, str) else [])


def substituted(term: Term, old: Term, new: Term) -> Term:
    """The term with `new` wherever it has `old`."""
    if term == old:
        return new
    if isinstance(term, Call):
        return Call(term.operation, tuple([substituted(one, old, new) for one in term.arguments]))
    return term


def parse_expression(text: str) -> Expression:
    """A `ValueError` ends a sentence about the expression."""
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise ValueError(f"is over the limit of {limits.EXPRESSION_CHARACTERS:,} characters.")
    # Engineers mean a power by ^, and it must bind as tightly as one.
    source = " ".join(text.replace("^", "**").replace("−", "-").split())
    if "#" in source:
        raise ValueError("cannot hold a comment. Put it outside the quotes.")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except SyntaxError as error:
        near = source[max((error.offset or 1) - 12, 0) :][:30]
        raise ValueError(f'is not valid arithmetic near "{near}": {error.msg}.') from None
    except (ValueError, RecursionError, MemoryError):
        raise ValueError("is not valid arithmetic, or is nested too deeply.") from None
    term = _build(tree.body, 0)
    return Expression(text, names_in(term), term)


def _build(node: ast.expr, depth: int) -> Term:
    if depth > limits.EXPRESSION_DEPTH:
        raise ValueError(f"is nested over {limits.EXPRESSION_DEPTH} operations deep. Simplify it.")

    def applying(operation: str, *children: ast.expr) -> Call:
        return Call(operation, tuple([_build(child, depth + 1) for child in children]))

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            if not abs(number) < 1e300:
                raise ValueError("has a number that is too large.")
            return float(number)
        case ast.Name(id=name):
            return name
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return applying(_OPERATORS[type(op)], left, right)
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            return applying(_OPERATORS[type(sign)], operand)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            _check_call(name, len(arguments))
            return applying(name, *arguments)
        case ast.Tuple():
            raise ValueError("has a comma outside a function. Write decimals with a point.")
    raise ValueError(
        "may hold only numbers, variables, + - * / ** and functions such as sqrt, "
        f"which leaves out {type(node).__name__.lower()} at character {node.col_offset + 1}."
    )


def _check_call(name: str, arguments: int) -> None:
    if name in _OF_MANY:
        if arguments < 2:
            raise ValueError(f"must give {name} at least two arguments.")
    elif name not in _OF_ONE:
        known = [*_OF_ONE, *_OF_MANY]
        raise ValueError(f'calls the unknown function "{name}". {suggestion(name, known)}')
    elif arguments != 1:
        raise ValueError(f"must give {name} one argument. Write decimals with a point.")
