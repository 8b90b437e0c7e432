"""What the text around a table says of its units."""

import re
from collections.abc import Sequence

from pitfield import units
from pitfield.tables.columns import Column, Hints
from pitfield.tables.names import fits, match, words

_MASS = r"mass|masse|weight|wt|gewicht"
_LINKS = rf"(?:[\s.,/()\[\]-]|\b(?:{units.BY_MASS}|chlorides?|as|relative|related|t\.o\.v)\b)*"
_PER_VOLUME = r"(?<!\d)(?<!\d )\b(?:kg ?/ ?m\^?[3³]|lb ?/ ?(?:yd\^?[3³]|cy)|pcy)"


def bases_in(captions: Sequence[str]) -> dict[str, str]:
    """The bases of chloride that some lines name, each with its line.

    "% by mass of concrete" names one. "Concrete cores" and "14 % cement" do not.
    """
    named: dict[str, str] = {}
    for caption in captions:
        text = caption.lower().replace("_", " ")
        # A mix, or a threshold to compare with, is a number with a unit of its own.
        text = re.sub(r"\d ?(?:wt|m)?[. -]*%(?:(?! and )[^,;])*", " ", text)
        for basis, word in units.BASES.items():
            before = rf"(?:{units.RATIO}|\b(?:{_MASS})\b){_LINKS}\b(?:{word})\b(?! content| type)"
            after = rf"\b(?:by|of|on|to|per|auf) (?:dry |the ){{0,2}}(?:{word}) ?(?:{_MASS})\b"
            german = rf"\b(?:auf|vom|der|des) (?:d\w\w )?(?=\w+(?:masse|gewicht|waage))(?:{word})"
            if re.search(
                rf"{before}|{after}|{german}|\bbasis:? (?:{word})\b|\b(?:{word}) basis", text
            ):
                named.setdefault(basis, caption)
    return named


def hint_of_concrete(captions: Sequence[str]) -> str | None:
    """A line with a ratio and the concrete, but not the binder, in whatever wording."""
    concrete = rf"\b(?:{units.BASES['concrete']})\b(?! ?(?:cores?\b|id\b|no\b|[:\d]))"
    for caption in captions:
        text = caption.lower()
        is_of_binder = re.search(rf"\b(?:{units.BASES['binder']})\b", text)
        if re.search(units.RATIO, text) and re.search(concrete, text) and not is_of_binder:
            return caption
    return None


def unit_in(captions: Sequence[str], column: Column) -> str | None:
    """The unit of a column, from a title such as "Cover survey (mm)" or "Depths in mm"."""
    stated = []
    for caption in captions:
        if (named := match(caption, column, Hints())) and fits(named.unit or "", column.dimensions):
            stated.append(named.unit or "")
            continue
        if units.OF_CONCRETE in column.dimensions and (volume := _per_volume(caption)):
            stated.append(volume)
            continue
        for clause in re.split(r"[,;]|\. | and ", caption):
            said = {one.removesuffix("s") for one in words(clause)}
            is_general = column.measured and said & {"reading", "value", "result", "unit"}
            if not (
                column.name in said or is_general or (column.name == "chloride" and "cl" in said)
            ):
                continue
            offered = re.findall(r"[\[(]([^\])]+)[\])]|(?:\bin|\bas|:) (\S+)", clause)
            found = [(one or other).strip(". ") for one, other in offered]
            if units.OF_CONCRETE in column.dimensions:
                found += re.findall(rf"(?<!\d)(?<!\d )(?:{units.RATIO})", clause.lower())
            stated += [one for one in found if fits(one, column.dimensions)][:1]
    scales = {units.conversion(one, column.dimensions) for one in stated}
    return stated[0] if len(scales) == 1 else None


def _per_volume(caption: str) -> str | None:
    """The unit in "Chloride profiles, kg/m3", but not that of a mix or a density."""
    text = caption.lower()
    found = re.search(_PER_VOLUME, text)
    is_other = re.search(rf"{units.RATIO}|\bdensity\b|\b(?:{units.BASES['binder']})\b", text)
    is_chloride = re.search(rf"chlor|\bcl\b|^\W*{_PER_VOLUME}\W*$", text)
    return found[0] if found and is_chloride and not is_other else None
