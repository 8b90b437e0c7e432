"""Which of a file's headers is which column, and in what unit."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from pitfield import units
from pitfield.tables import vocabulary
from pitfield.tables.cells import Cell, text_of
from pitfield.tables.columns import Column, Hints

_ASIDE = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\}")
_BASIS_WORDS = "|".join(units.BASES.values())


class Match(NamedTuple):
    rank: int  # 0 for the column's own name, and more the looser the synonym
    key: str  # the name, in plain words
    unit: str | None

    @property
    def is_loose(self) -> bool:
        """A name such as "Level" or "Sample" could as well mean something else."""
        return self.rank > 2


def words(text: str) -> list[str]:
    """Without case, accents or punctuation. "CoreID" is two words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200])
    letters = (
        one for one in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(one)
    )
    return re.findall(r"[^\W_]+", "".join(letters).casefold())


def label(cell: Cell) -> str:
    """A cell's words, without what stands in brackets."""
    return " ".join(words(_ASIDE.sub(" ", text_of(cell)[:200])))


def is_among(key: str, names: str) -> bool:
    return key in names.split(", ")


def is_known(cell: Cell) -> bool:
    """Whether a header names some quantity, wanted or not, and so is no core's name."""
    found = label(cell).split()
    if len(found) > 1 and any(fits(found[-1], [one]) for one in (units.LENGTH, units.TIME)):
        found = found if len(found[-1]) == 1 and found[-1] != "m" else found[:-1]
    key = _key(found)
    names = (one for one in vocabulary.SYNONYMS if one not in ("profile", "structure", "bar"))
    is_named = any(key in _ranks(one) for one in names) and not is_among(key, vocabulary.PLACES)
    return is_named or bool(found and found[0] in vocabulary.OTHER_QUANTITIES)


def fits(unit: str, dimensions: Sequence[units.Dimension]) -> bool:
    """The 1 of "Core 1" is no unit here, though it is that of a plain number."""
    try:
        return bool(unit.strip("1- ") and units.conversion(unit, dimensions))
    except ValueError:
        return False


def match(cell: Cell, column: Column, hints: Hints) -> Match | None:
    if not isinstance(cell, str) or not cell:
        return None
    given = hints.columns.get(column.name)
    found = _match(cell[:200], column.name, tuple(column.dimensions), given)
    if found is None or given is not None:
        return found
    # What the user has given to one column is not there for another.
    taken = (words(one) for one in hints.columns.values())
    return None if any(one in (words(cell), found.key.split()) for one in taken) else found


@lru_cache(maxsize=20_000)
def _match(
    text: str, name: str, dimensions: tuple[units.Dimension, ...], given: str | None
) -> Match | None:
    if given is not None:
        if not set(words(given)) <= set(words(text)):
            return None
        rest, unit = split(text, dimensions)
        is_it = words(given) in (words(text), words(rest), label(text).split())
        return Match(0, label(rest), unit) if is_it else None
    if any(
        set(words(one)) & vocabulary.INTENDED and not re.search(r"\d", one) for one in _asides(text)
    ):
        return None  # "Cover (nominal)" was not measured, but "Cover (nominal 40)" was
    ranks = _ranks(name)
    is_chloride = units.OF_CONCRETE in dimensions
    if not is_chloride and not any(word in key for word in words(text) for key in ranks):
        return None  # spares the parsing of units in every cell of a title
    if not re.search(r"[^\W\d]", text):
        return None
    rest, unit = split(text, dimensions)
    for key in (_key(words(rest)), _key(label(rest).split())):
        if key in ranks:
            asides = [one for one in _asides(rest) if key != _key(words(rest)) and dimensions]
            # What is left in brackets may be a unit that does not fit, and is then refused.
            return Match(ranks[key], key, unit or (asides[-1] if asides else None))
    if is_chloride and unit and not words(rest) and " of " in unit:
        return Match(9, "", unit)  # "% by mass of cement", and no more
    return None


def split(text: str, dimensions: Sequence[units.Dimension]) -> tuple[str, str | None]:
    """A header's name, and its unit: "Depth [mm]", "Depth / mm", "depth_mm" or "Depth in mm"."""
    if not dimensions:
        return text, None
    if {units.OF_BINDER, units.OF_CONCRETE} & set(dimensions) and (found := _content(text)):
        return found
    for aside in reversed(list(_ASIDE.finditer(text))):
        unit = aside[0][1:-1].strip()
        for one in (unit, unit.removeprefix("in ")):
            if fits(one, dimensions):
                rest, other = split(text[: aside.start()] + text[aside.end() :], dimensions)
                both = [each for each in (one, other) if each]
                agree = all(fits(each, dimensions) for each in both)
                agree = agree and len({units.conversion(each, dimensions) for each in both}) == 1
                return rest, one if agree else f"{other} or {one}"
    for gap in re.finditer(r"(?<=[^\s_,.:/-])(?:[\s_,.:/-]+|(?=%))", text.strip()):
        rest, tail = text.strip()[: gap.start()], text.strip()[gap.end() :]
        for one in (tail, tail.removeprefix("in "), tail.replace("_per_", "/").replace("_", "/")):
            if fits(one, dimensions):
                return rest, one
    return text, None


def _content(text: str) -> tuple[str, str | None] | None:
    """Chloride, whose ratio and basis may stand anywhere: "% Cl by weight of cement"."""
    lower = text.lower().replace("mg_kg", "mg/kg").replace("_", " ")
    lower = re.sub(r"\b(wt|mass)(pct|percent)", r"\1 \2", lower)
    lower = re.sub(
        r"% ?(/|v\.|von) ?z\b", "% zement", re.sub(r"% ?(/|v\.|von) ?b\b", "% beton", lower)
    )
    # Before the ratio, "conc" is a concentration.
    lower = re.sub(rf"\bconc\b(?=.*(?:{units.RATIO}))", " ", lower)
    ratios = set(re.findall(units.RATIO, lower))
    bases = [name for name, one in units.BASES.items() if re.search(rf"\b({one})\b", lower)]
    if ratios and not bases and re.search(r"\bdry\b", lower):  # it is the sample that is dried
        bases = ["concrete"]
    if not ratios and bases and re.search(r"/|pcy", lower):  # per volume, and so of concrete
        if bases == ["concrete"]:
            bare = re.sub(rf"(\b(of|in) )?\b({_BASIS_WORDS})\b", "", lower)
            return split(bare, [units.PER_VOLUME])
        return None
    if len(bases) > 1 or len(ratios) > 1 or not (ratios or bases):
        return None
    # Any other word in brackets with the ratio may be a basis that is not known here.
    for aside in _asides(lower):
        is_basis = re.search(rf"{units.RATIO}|\b(mass|weight|wt) of\b", aside)
        if is_basis and not (units.mass_share(aside) or units.mass_share(f"% {aside}")):
            return _ASIDE.sub(" ", text), aside
    rest = re.sub(rf"{units.RATIO}|\b({_BASIS_WORDS})\b|\b(?!cl\b)({units.BY_MASS})\b", " ", lower)
    name = " ".join(words(_ASIDE.sub(" ", rest)) or words(rest))
    ratio = ratios.pop() if ratios else "%"
    return name, f"{ratio} of {bases[0]}" if bases else ratio


def _asides(text: str) -> Iterator[str]:
    return (one[0][1:-1].strip() for one in _ASIDE.finditer(text) if one[0][1:-1].strip())


def _key(found: list[str]) -> str:
    telling = [one for one in found if one not in vocabulary.FILLERS]
    if len(telling) > 2 and telling[1] == "to" and telling[0] in ("cover", "depth"):
        del telling[1]  # "cover to reinforcement"
    return " ".join(telling or found[:1])


@cache
def _ranks(name: str) -> dict[str, int]:
    lines = (name.replace("_", " "), *vocabulary.SYNONYMS.get(name, ()))
    ranks = [
        (_key(words(one)), rank) for rank, line in enumerate(lines) for one in line.split(", ")
    ]
    return dict(reversed(ranks))
