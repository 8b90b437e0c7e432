"""Telling one user's function from another, so that a checkpoint never mixes two."""

import hashlib
from collections.abc import Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from pitfield.arrays import Array
from pitfield.case.arguments import of_bars, of_resistance
from pitfield.case.common import leaves
from pitfield.case.effects import arranged
from pitfield.case.functions import Function
from pitfield.case.member import MemberStudy
from pitfield.case.quantities import Variable

_PROBES = 2_000


def digest_of_functions(spec: MemberStudy) -> str:
    """Of their values, since code may call on anything; and of their code, for a rare branch."""
    digest = hashlib.sha256()
    for function, offered in _probes(spec):
        digest.update("\n".join(_code(function.call, set())).encode())
        try:
            with np.errstate(all="ignore"):
                found = function.call(**{k: offered[k].copy() for k in function.reads(offered)})
            digest.update(np.asarray(found, np.float32).tobytes())
        except Exception as error:  # the run says so in full, if its own draws cause it
            digest.update(type(error).__name__.encode())
    return digest.hexdigest()


def _probes(spec: MemberStudy) -> Iterator[tuple[Function, dict[str, Array]]]:
    if not any(isinstance(one, Function) for _, one in leaves(spec)):
        return
    layout, rng = arranged(spec)[0], np.random.default_rng(0)

    def drawn(variable: Variable) -> Array:
        normals = rng.normal(0, 1.5, _PROBES)
        return np.broadcast_to(variable.distribution.from_normal(normals), _PROBES)

    def between(low: float, high: float) -> Array:
        return rng.uniform(low, high, _PROBES)

    for function, layer, _ in of_bars(spec, layout):
        paths = {name: layer.names[key] for name, key in layer.arguments.items()}
        offered = {name: drawn(layout.inputs[path].variable) for name, path in paths.items()}
        if function is spec.corrosion.function:
            offered |= {"age": between(0, spec.run.years), "onset": between(0, spec.run.years)}
        yield function, offered
    for function in of_resistance(spec).values():
        sizes = ("width", "height", "concrete_strength")
        offered = {name: drawn(spec.variables[f"member.{name}"]) for name in sizes}
        offered["width"] = offered["width"] / spec.strips
        intact = max(layout.area(face).max() for face in ("bottom", "top")) * between(0.3, 1.1)
        area, stirrups = intact * between(0, 1), between(0, 3)
        offered |= {"intact_area": intact, "area": area, "force": area * between(200, 700)}
        offered |= {"stirrup_area": stirrups, "stirrup_force": stirrups * between(200, 700)}
        offered |= {key: offered["height"] * between(0.7, 1) for key in ("depth", "force_depth")}
        offered["flange_width"] = offered["width"] * between(1, 5)
        offered["flange_thickness"] = offered["height"] * between(0, 0.3)
        yield function, offered | {name: drawn(one) for name, one in spec.inputs.items()}


def _code(node: Any, seen: set[int]) -> Iterator[str]:
    """A function's instructions, and the numbers and the functions of its module that they name."""
    if isinstance(node, int | float | str | bytes | np.number):
        yield repr(node)
    elif isinstance(node, np.ndarray) and node.dtype.kind in "biuf":
        yield hashlib.sha256(node.tobytes()).hexdigest()
    elif isinstance(node, tuple):
        for one in node:
            yield from _code(one, seen)
    elif isinstance(node, CodeType):
        yield from _code((node.co_code, node.co_names, node.co_consts), seen)
    elif isinstance(node, partial):
        yield from _code((node.func, node.args, *node.keywords.items()), seen)
    elif isinstance(node, MethodType):
        yield from _code(node.__func__, seen)
    elif isinstance(node, FunctionType) and id(node) not in seen:
        seen.add(id(node))
        named = (node.__globals__.get(name) for name in node.__code__.co_names)
        near = [one for one in named if getattr(one, "__module__", None) in (None, node.__module__)]
        closed = [cell.cell_contents for cell in node.__closure__ or ()]
        defaults = node.__defaults__, *(node.__kwdefaults__ or {}).items()
        yield from _code((node.__code__, *defaults, *closed, *near), seen)
