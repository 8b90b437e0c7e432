"""What the text around a table says of its units."""

import re
from collections.abc import Sequence

from pitfield import units
from pitfield.tables.columns import Column, Hints
from pitfield.tables.names import fits, match, words

_MASS = r"mass|masse|weight|wt|gewicht"
_LINKS = rf"(?:[\s.,/()\[\]-]|\b(?:{units.BY_MASS}|chlorides?|as|relative|related)\b)*"


def bases_in(captions: Sequence[str]) -> dict[str, str]:
    """The bases of chloride that some lines name, each with its line.

    "% by mass of concrete" names one. "Concrete cores" and "14 % cement" do not.
    """
    named: dict[str, str] = {}
    for caption in captions:
        text = caption.lower().replace("_", " ")
        # A mix, or a threshold to compare with, is a number with a unit of its own.
        text = re.sub(r"\d ?(?:wt|m)?[. -]*%[^,;]*", " ", text)
        for basis, word in units.BASES.items():
            before = rf"(?:{units.RATIO}|\b(?:{_MASS})\b){_LINKS}\b(?:{word})\b(?! content| type)"
            after = rf"\b(?:by|of|on|to|per|auf) (?:dry |the )?(?:{word}) ?(?:{_MASS})\b"
            german = rf"\b(?:auf|vom|der|des) (?:d\w\w )?(?=\w+(?:masse|gewicht))(?:{word})"
            if re.search(
                rf"{before}|{after}|{german}|\bbasis:? (?:{word})\b|\b(?:{word}) basis", text
            ):
                named.setdefault(basis, caption)
    return named


def unit_in(captions: Sequence[str], column: Column) -> str | None:
    """The unit of a column, from a title such as "Cover survey (mm)" or "Depths in mm"."""
    stated = []
    for caption in captions:
        if (named := match(caption, column, Hints())) and fits(named.unit or "", column.dimensions):
            stated.append(named.unit or "")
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
    scales = {units.conversion(one, column.dimensions).scale for one in stated}
    return stated[0] if len(scales) == 1 else None
