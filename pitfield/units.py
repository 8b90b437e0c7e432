"""Units as engineers write them, converted once to N, mm, years and kelvin.

The registry lists its units one by one and has no prefixes, so letter case can be ignored: "MM" is
never a megamolar, nor "mpa" a millipascal.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

_DEFINITIONS = """
mm = [length] = millimetre = millimeter
year = [time] = yr = a = y = yrs = jahr = jahre = ans = jaar
n = [force] = newton
k = [temperature] = kelvin
kg = [mass]
ua = [current] = microamp
um = 1e-3 mm = micrometre = micrometer = micron
cm = 10 mm = centimetre = centimeter
dm = 100 mm
m = 1000 mm = metre = meter
km = 1000 m
inch = 25.4 mm = in = inches
mil = 1e-3 inch
ft = 12 inch = foot = feet
yd = 3 ft = yard
month = year / 12
day = year / 365.25 = d
week = 7 day
hour = day / 24 = h = hr
minute = hour / 60 = min
s = minute / 60 = sec = second
kn = 1000 n = kilonewton
mn = 1000 kn
knm = kn * m
mnm = mn * m
lbf = 4.4482216152605 n
kip = 1000 lbf
pa = n / m ** 2 = pascal
kpa = 1e3 pa
mpa = 1e6 pa = megapascal
gpa = 1e9 pa
psi = lbf / inch ** 2
ksi = 1000 psi
psf = lbf / ft ** 2
g = 1e-3 kg
lb = 0.45359237 kg
cy = yd ** 3
pcy = lb / yd ** 3
ma = 1000 ua
ampere = 1000 ma = amp
volt = [potential] = v
mv = 1e-3 volt = millivolt
degc = k = celsius
degf = k / 1.8 = fahrenheit
percent = 0.01
ppm = 1e-6
"""
_ZERO_POINTS = {
    "degc": 273.15,
    "celsius": 273.15,
    "degf": 459.67 / 1.8,
    "fahrenheit": 459.67 / 1.8,
}
_SPELLINGS = str.maketrans(
    dict.fromkeys("µμΜ", "u")
    | {"²": "2", "³": "3", "¹": "1", "⁻": "-", "−": "-", "·": "*", "⋅": "*"}
    | {"°": "deg", "º": "deg", "\N{NO-BREAK SPACE}": " ", "\N{NARROW NO-BREAK SPACE}": " "}
)
_FACTOR = r"[a-z]+(\^-?\d(\.\d+)?)?"
_PRODUCT = rf"(1|{_FACTOR}|\({_FACTOR}([*/]{_FACTOR})*\))"
_UNIT = re.compile(rf"{_PRODUCT}([*/]{_PRODUCT})*")
_QUANTITY = re.compile(r"\s*([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Chloride as a share of a mass: the ratios, each in %, and the words for what it is a share of.
_RATIOS = {"%": 1.0, "ppm": 1e-4, "mg/kg": 1e-4, "ug/g": 1e-4, "g/kg": 0.1, "mg/g": 0.1}
RATIO = (
    r"%|(?<![a-z])(?:per ?cent(?:age)?|pct|ppm|mg ?/ ?k?g|[uµμ]g ?/ ?g|g ?/ ?(?:kg|100 ?g))"
    r"(?![a-z])"
)
BASES = {
    "binder": "binder|cementitious|cemento|cem|[czs]ement(?:mass[ae]|gewicht|vekt|vikt)?|"
    "bindemittel|ciment|bwoc",
    "concrete": "concrete|conc|sample|powder|dust|b[eé]tong?(?:mass[ae]|gewicht|vekt|vikt)?|"
    "hormig[oó]n|concreto|calcestruzzo|probe|einwaage",
}
BY_MASS = (
    "by|of|on|in|per|the|to|dry|masse?|weight|wt|w|ma?|cl|gew|v|vom|bez|bezogen|auf|die|das|de|du|"
    "av|van|peso|del|sul"
)


@dataclass(frozen=True)
class Dimension:
    description: str
    unit: str  # inside the program
    usual: str  # in messages and listings

    @property
    def usual_scale(self) -> float:
        return conversion(self.usual, [self]).scale


NUMBER = Dimension("a plain number", "", "")
LENGTH = Dimension("a length", "mm", "mm")
POSITION = Dimension("a length", "mm", "m")
FORCE = Dimension("a force", "N", "kN")
MOMENT = Dimension("a moment", "N*mm", "kNm")
AREA = Dimension("an area", "mm^2", "cm^2")
TIME = Dimension("a time", "year", "year")
STRESS = Dimension("a stress", "N/mm^2", "MPa")
LINE_LOAD = Dimension("a force per length", "N/mm", "kN/m")
AREA_LOAD = Dimension("a force per area", "N/mm^2", "kN/m^2")
UNIT_WEIGHT = Dimension("a force per volume", "N/mm^3", "kN/m^3")
DIFFUSIVITY = Dimension("an area per time", "mm^2/year", "mm^2/year")
RATE = Dimension("a length per time", "mm/year", "mm/year")
CARBONATION_RATE = Dimension("a length per root of time", "mm/year^0.5", "mm/year^0.5")
CURRENT_DENSITY = Dimension("a current per area", "uA/cm^2", "uA/cm^2")
TEMPERATURE = Dimension("a temperature", "K", "K")
TEMPERATURE_STEP = Dimension("a temperature difference", "K", "K")
OF_BINDER = Dimension("a plain number (% of binder)", "", "")
PER_VOLUME = Dimension("a mass per volume", "kg/m^3", "kg/m^3")
OF_CONCRETE = Dimension("a share of the concrete's mass", "", "% of concrete")
CHLORIDE = (OF_BINDER, PER_VOLUME)
MEASURED_CHLORIDE = (*CHLORIDE, OF_CONCRETE)
POTENTIAL = Dimension("a potential", "mV", "mV")


@dataclass(frozen=True)
class Conversion:
    dimension: Dimension
    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, value: Any) -> Any:
        return value * self.scale + self.offset


def conversion(unit: str, dimensions: Sequence[Dimension]) -> Conversion:
    """From a unit to the first of the dimensions that it fits. A `ValueError` ends a sentence."""
    if {OF_BINDER, OF_CONCRETE} & set(dimensions) and (share := mass_share(unit)):
        ratio, basis = share
        # By custom a bare % is of the binder, and a laboratory's ppm are of the sample.
        of_binder = basis == "binder" or (basis is None and ratio == "%")
        if (kind := OF_BINDER if of_binder else OF_CONCRETE) not in dimensions:
            raise ValueError(f'is in "{unit}" but {_needs(dimensions)}.')
        return Conversion(kind, _RATIOS[ratio])
    spelt = _respell(unit)
    given = _parse(spelt)
    if given is None:
        raise ValueError(f'has the unknown unit "{unit[:60]}". It {_needs(dimensions)}.')
    for dimension in dimensions:
        wanted = _parse(_respell(dimension.unit))
        # A ratio such as kg/kg does not say whether it is of the binder or the concrete.
        unclear = dimension == OF_CONCRETE or (dimension == OF_BINDER and spelt)
        if given.dimensionality == wanted.dimensionality and not unclear:
            offset = _ZERO_POINTS.get(spelt, 0.0) if dimension == TEMPERATURE else 0.0
            return Conversion(dimension, float((given / wanted).m_as("")), offset)
    found = f'is in "{unit}"' if spelt else "has no unit"
    raise ValueError(f"{found} but {_needs(dimensions)}.")


def is_unit(text: str) -> bool:
    return _parse(_respell(text)) is not None


def mass_share(unit: str) -> tuple[str, str | None] | None:
    """The ratio of a unit such as "M.-% of cement", and its basis if it names one."""
    text = unit[:100].lower()
    if len(ratios := re.findall(RATIO, text)) != 1:
        return None
    named = set()
    for word in re.findall(r"[^\W_]+", re.sub(RATIO, " ", text)):
        bases = {basis for basis, words in BASES.items() if re.fullmatch(words, word)}
        if not bases and not re.fullmatch(BY_MASS, word):
            return None
        named |= bases
    ratio = ratios[0].translate(_SPELLINGS).replace(" ", "")
    return (
        (ratio if ratio in _RATIOS else "%", min(named, default=None)) if len(named) < 2 else None
    )


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number and the unit of a text such as "5 m"."""
    if match := _QUANTITY.fullmatch(text[:200]):
        return float(match[1].replace("−", "-")), match[2]
    return None


def read_quantity(value: object, dimensions: Sequence[Dimension]) -> tuple[float, Conversion]:
    """A bare number or a text with a unit: the number as written, and how to convert it."""
    usual = dimensions[0].usual
    if isinstance(value, str):
        if re.match(r"\s*[-+]?[\d.]*\d,\d", value[:200]):
            mended = value.replace(",", ".", 1)
            raise ValueError(f'has a comma in "{value}". Use a decimal point only: "{mended}".')
        if (parts := split_quantity(value)) is None:
            example = f'"5 {usual}"' if usual else "0.5"
            raise ValueError(f'is "{value[:60]}" but must be a number, such as {example}.')
        number, unit = parts
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number, unit = float(min(max(value, -1e300), 1e300)), ""
    else:
        raise ValueError(f"must be one value: it {_needs(dimensions)}.")
    if not math.isfinite(number) or abs(number) > 1e30 or 0 < abs(number) < 1e-30:
        raise ValueError("must be a finite number of a sensible size.")
    if not unit and all(dimension.unit for dimension in dimensions):
        raise ValueError(f'needs a unit. Write it in quotes, such as "{number:g} {usual}".')
    return number, conversion(unit, dimensions)


def tidy(unit: str) -> str:
    """A unit, or a quantity, in one plain spelling."""
    return re.sub(
        r"([a-z])(\d)(?![\d.])", r"\1^\2", " ".join(unit.translate(_SPELLINGS).lower().split())
    )


def per_year(dimension: Dimension) -> Dimension:
    unit, usual = (f"{one or '%'}/year" for one in (dimension.unit, dimension.usual))
    name = dimension.description if dimension.unit else "a share"
    return Dimension(f"{name} per year", unit if dimension.unit else "1/year", usual)


def _needs(dimensions: Sequence[Dimension]) -> str:
    options = (d.description + (f', such as "{d.usual}"' if d.usual else "") for d in dimensions)
    return "needs " + ", or ".join(options)


def _respell(unit: str) -> str:
    text = re.sub(r"(?<![A-Za-zµμΜ])A(?=\s*/)", "ampere", unit.strip()[:100])  # "a" is a year
    text = "in" if text in ('"', "″") else text.removesuffix(".")
    text = text.translate(_SPELLINGS).lower().replace("**", "^").replace("%", "percent")
    text = re.sub(r"(?:√|sqrt)\s*\(([a-z]+)\)|√([a-z]+)", r"\1\2^0.5", text).replace(
        "^(1/2)", "^0.5"
    )
    text = re.sub(r"([a-z])(-?\d)", r"\1^\2", text.replace(" per ", "/").replace("deg ", "deg"))
    text = re.sub(r"\s+", "*", re.sub(r"\s*([*/^])\s*", r"\1", text))
    return "" if text in ("-", "1") else "1" + text if text.startswith("/") else text


@cache
def _parse(spelt: str) -> Any:
    """One of the unit. Pint evaluates what it is given, so it sees only the forms above."""
    import pint

    if spelt and not _UNIT.fullmatch(spelt):
        return None
    try:
        return _registry().Quantity(1.0, spelt)
    except (pint.PintError, ValueError, KeyError):
        return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.splitlines())
