"""Changing a case by dotted paths, as `--set` does."""

import sys
import tomllib
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from pitfield.errors import InputError

# Setting a key means giving up those that say the same thing another way.
_ALTERNATIVES = {
    "cov": ("std",),
    "std": ("cov",),
    "rate": ("current", "factor"),
    "current": ("rate",),
    "target_cov": ("samples",),
    "span": ("spans",),
    "spans": ("span",),
    "function": ("expression", "model"),
}


def parse_value(text: str) -> Any:
    """TOML if it is TOML, and otherwise the text itself."""
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text.strip()
    return parsed["value"] if len(parsed) == 1 else text.strip()


def overridden(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with the values set. None removes a key."""
    changed = _plain(document)
    for path, value in overrides.items():
        *parents, last = path.split(".")
        node = changed
        for depth, key in enumerate(parents):
            node = (
                node.setdefault(key, {})
                if isinstance(node, dict)
                else node[_index(node, key, path)]
            )
            if not isinstance(node, dict | list):
                parent = ".".join(parents[: depth + 1])
                raise InputError(f"{path} cannot be set: {parent} is a single value, not a table.")
        if isinstance(node, list):
            node[_index(node, last, path)] = _plain(value)
        elif value is None:
            node.pop(last, None)
        else:
            node[last] = _plain(value)
            if parents not in (
                ["variables"],
                ["loads", "actions"],
                ["layers"],
                ["inputs"],
            ):  # the user's own names
                for other in _ALTERNATIVES.get(last, ()):
                    if ".".join([*parents, other]) not in overrides:
                        node.pop(other, None)
    return changed


def extended(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, except that one with a `dist` replaces the old one whole."""
    merged = {
        key: value for key, value in base.items() if key in changes or not _is_ousted(key, changes)
    }
    for key, value in changes.items():
        mergeable = (
            isinstance(value, dict) and isinstance(base.get(key), dict) and "dist" not in value
        )
        merged[key] = extended(base[key], value) if mergeable else value
    return merged


def _is_ousted(key: str, changes: Mapping[str, Any]) -> bool:
    return key in ("cov", "std", "span", "spans") and any(
        key in _ALTERNATIVES.get(other, ()) for other in changes
    )


def value_at(document: Mapping[str, Any], path: str) -> Any:
    """What the case has at a path, or None."""
    node: Any = document
    for key in path.split("."):
        if isinstance(node, list):
            node = node[_index(node, key, path)]
        else:
            node = node.get(key) if isinstance(node, dict) else None
    return deepcopy(node)


def is_cov_model(value: object) -> bool:
    """Whether it is a `gstools.CovModel`. There is none unless GSTools has been imported."""
    models = sys.modules.get("gstools.covmodel")
    return isinstance(value, getattr(models, "CovModel", ()))


def _index(entries: list[Any], key: str, path: str) -> int:
    if key not in map(str, range(len(entries))):
        raise InputError(f"{path} cannot be set: the list has {len(entries)} entries, from 0.")
    return int(key)


def _plain(value: Any) -> Any:
    """A deep copy in TOML's own types, since Python users pass tuples and NumPy numbers."""
    if isinstance(value, Mapping):
        return {str(key): _plain(one) for key, one in value.items() if one is not None}
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    if is_cov_model(value):  # it can be changed in place, and a case must stay as it was loaded
        return deepcopy(value)
    if hasattr(value, "__fspath__"):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
