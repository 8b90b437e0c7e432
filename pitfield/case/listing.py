"""The inputs of a case as they were understood, for `check` and for the report."""

import math
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from pitfield import units
from pitfield.arrays import Array
from pitfield.case.common import Study, leaves
from pitfield.case.expressions import Expression
from pitfield.case.quantities import Constant, Variable
from pitfield.stochastic.covariance import Covariance
from pitfield.tables import Measurements


def list_inputs(spec: Study) -> list[tuple[str, str]]:
    """Every path, defaults included, with its value in words."""
    return [row for row in _rows(spec, "") if row[0] not in ("format", "title")]


def tables_read(spec: Study) -> Iterator[tuple[str, Measurements]]:
    """Each table of the case, by the path of its key."""
    observations = enumerate(getattr(spec, "observations", ()))
    for prefix, node in (("", spec), *((f"observations.{k}", one) for k, one in observations)):
        for path, value in leaves(node, prefix):
            if isinstance(value, Measurements):
                yield path, value
            elif isinstance(value, Variable) and value.mean_table:
                yield f"{path}.mean_table", value.mean_table.source


def tables_of(spec: Study) -> Iterator[Array]:
    """The numbers that the case has read from other files."""
    for _, table in tables_read(spec):
        yield from (table[name] for name in table.dimensions)
        yield from (*table.widths.values(), *table.below.values())


def _rows(
    node: Any, path: str, dimension: units.Dimension = units.NUMBER
) -> Iterator[tuple[str, str]]:
    if isinstance(node, BaseModel):
        for key, info in type(node).model_fields.items():
            given = (one.dimension for one in info.metadata if isinstance(one, Constant))
            yield from _rows(
                getattr(node, key), f"{path}.{key}".lstrip("."), next(given, dimension)
            )
    elif isinstance(node, dict):
        for key, value in node.items():
            yield from _rows(value, f"{path}.{key}")
    elif isinstance(node, list) and all(isinstance(one, BaseModel) for one in node):
        for index, value in enumerate(node):
            yield from _rows(value, f"{path}.{index}")
    elif node is not None:
        yield path, _words(node, path, dimension)
        if isinstance(node, Variable):
            yield from _rows({"model_error": node.model_error, "pattern": node.pattern}, path)


def _words(value: Any, path: str, dimension: units.Dimension) -> str:
    match value:
        case Variable():
            return _variable(value)
        case Measurements():
            return f"{value.path.name}, {len(value.rows)} rows"
        case Expression():
            return value.text
        case float():
            return _amount(value, dimension)
        case (float() as number, units.Dimension() as kind):
            return _amount(number, kind)
        case (float() as low, float() as high) if path.startswith("observations"):
            return f"{low:g} to {high:g} mm"
        case tuple((tuple(), *_)):
            return ", ".join(" to ".join(_amount(end, dimension) for end in one) for one in value)
        case tuple() if dimension != units.NUMBER:
            return ", ".join(_amount(one, dimension) for one in value)
        case list() | tuple():
            return ", ".join(map(str, value))
        case bool():
            return str(value).lower()
    return f"Python function {getattr(value, '__name__', '')}" if callable(value) else str(value)


def _amount(value: float, dimension: units.Dimension) -> str:
    unit = "% of binder" if dimension == units.OF_BINDER else dimension.usual
    return f"{value / dimension.usual_scale:.6g} {unit}".rstrip()


def _variable(variable: Variable) -> str:
    law, dimension = variable.distribution, variable.dimension
    mean = _amount(law.mean, dimension)
    if variable.mean_table:
        mean = f"from {variable.mean_table.source.path.name} (about {mean})"
    text = mean
    if variable.is_random:
        text = f"{law.name}, mean {mean}, std {law.std / dimension.usual_scale:.4g}"
    for word, bound in (("from", law.lower), ("up to", law.upper)):
        if math.isfinite(bound):
            text += f", {word} {bound / dimension.usual_scale:g}"
    if variable.field:
        text += f"; {_field(variable.field)}"
    if variable.renewal:
        text += f"; anew every {variable.renewal} year{'s' * (variable.renewal > 1)}"
    share, amount = variable.trend
    if share or amount:
        text += f"; trend {f'{share * 100:g} %' if share else _amount(amount, dimension)} a year"
    return text


def _field(field: Covariance) -> str:
    lengths = " by ".join(f"{one / 1e3:g} m" for one in dict.fromkeys((field.along, field.across)))
    name = f"GSTools {field.model}" if field.given else field.model
    parts = [f"{name} field of {lengths}"]
    if field.angle:
        parts.append(f"turned by {field.angle:g}°")
    for key, value in field.shape_parameters.items():
        parts.append(f"{key} {value / 1e3:g} m" if key == "shortest" else f"{key} {value:g}")
    parts += [
        f"{key} {getattr(field, key):g}" for key in ("floor", "nugget") if getattr(field, key)
    ]
    return ", ".join(parts)
