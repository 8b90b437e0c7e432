"""Tensile tests, or areas scanned along bars, as each bar's mass loss and weakest loss."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pitfield import units
from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.fitting.fit import misread
from pitfield.fitting.localising import CONTROL_COV, Bars
from pitfield.physics.residual_area import bar_area
from pitfield.tables import Column, Measurements

COLUMNS = (
    Column("structure", required=False, once=True),
    Column("diameter", (units.LENGTH,), required=False, lowest=0),
    Column("length", (units.LENGTH,), required=False, lowest=0),
    Column("mass_loss", (units.NUMBER,), required=False),
    Column("force_loss", (units.NUMBER,), required=False),
    Column("yield_force", (units.FORCE,), required=False, lowest=0),
    Column("controls", (units.NUMBER,), required=False, lowest=1),
    Column("bar", required=False, once=True),
    Column("x", (units.LENGTH,), required=False),
    Column("area", (units.AREA,), required=False, lowest=0),
)
_SIZES = {"diameter": (3.0, 60.0), "length": (20.0, 3000.0)}  # mm
_FEWEST_SECTIONS = 10
_COARSE_SCAN = 0.25  # diameters between sections


class Specimens(NamedTuple):
    bars: Bars
    structures: list[str]
    what: str  # was lost
    notes: list[str]


def specimens_of(table: Measurements, diameter: float | None, length: float | None) -> Specimens:
    names = table["structure"] if "structure" in table else np.full(len(table.rows), "all")
    structure, labels = pd.factorize(names)
    is_tested = "mass_loss" in table and ("force_loss" in table or "yield_force" in table)
    if not (is_tested or ("x" in table and "area" in table)):
        advice = (
            "Tensile tests need mass_loss, and force_loss or yield_force. Scans need bar, x and "
            "area. Name a column with, say, --column mass_loss=HEADER."
        )
        raise misread(table, "holds neither tensile tests nor scans", advice)
    diameters = _size(table, "diameter", diameter)
    if is_tested:
        bars, notes = _tested(table, structure, diameters, _size(table, "length", length))
    else:
        bars, notes = _scanned(table, structure, diameters)
        notes += ["--length had no effect: a scan has its own."] * (length is not None)
    corroded = bars.mass_loss > 0
    if not corroded.any():
        raise InputError(f"{table.path}: no bar has lost any mass, so there is nothing to fit.")
    bars = Bars(*(one[corroded] for one in bars))
    kept, structure = np.unique(bars.structure, return_inverse=True)
    what = "yield force" if is_tested else "area at the weakest section"
    return Specimens(bars._replace(structure=structure), list(labels[kept]), what, notes)


def _size(table: Measurements, name: str, given: float | None) -> Array:
    if (name in table) == (given is not None):
        state = "has a column" if name in table else "has no column"
        mend = "Leave out" if name in table else "Add one, or give"
        raise InputError(f'{table.path}: {state} "{name}". {mend} --{name}.')
    values = table[name] if given is None else np.full(len(table.rows), given)
    low, high = _SIZES[name]
    if (odd := (values < low) | (values > high)).any():
        place = table.place(odd) if given is None else f"--{name}"
        raise InputError(
            f"{table.path}: {place}: a {name} of {values[odd][0]:g} mm is not from {low:g} to "
            f"{high:g} mm. Check its unit."
        )
    return values


def _share(table: Measurements, name: str, lowest: float) -> Array:
    if (odd := (table[name] < lowest) | (table[name] > 1)).any():
        raise InputError(
            f"{table.path}: {table.place(odd)}: {name} must be a share from {lowest:g} to 1. If "
            f"the column is in per cent, give --unit {name}=%."
        )
    return table[name]


def _tested(
    table: Measurements, structure: Array, diameter: Array, length: Array
) -> tuple[Bars, list[str]]:
    mass_loss, notes = _share(table, "mass_loss", 0), []
    if "force_loss" in table:
        loss = _share(table, "force_loss", -0.5)
        controls = table["controls"] if "controls" in table else np.ones(len(loss))
        if (sound := mass_loss == 0).any():
            notes.append(f"Left out {table.place(sound)}, where no mass was lost.")
    else:
        loss, controls = _against_controls(table, structure, diameter, mass_loss == 0)
    ratio = loss.sum() / max(mass_loss.sum(), 1e-9)
    if mass_loss.any() and ratio > 20:
        sign = f"the bars lose {ratio:.0f} times as much force as mass"
        raise misread(table, sign, "Check the units, and that the column is of the force lost.")
    return Bars(structure, diameter, length, mass_loss, loss, CONTROL_COV / controls**0.5), notes


def _against_controls(
    table: Measurements, structure: Array, diameter: Array, is_sound: Array
) -> tuple[Array, Array]:
    """Each bar's loss against the sound bars of its structure and diameter, and their number."""
    group = np.unique([structure, diameter], axis=1, return_inverse=True)[1]
    force = table["yield_force"]
    count, total = (np.bincount(group, one * is_sound)[group] for one in (1.0, force))
    if (alone := total == 0).any():
        raise InputError(
            f"{table.path}: {table.place(alone)}: there is no sound bar of that structure and "
            "diameter to measure the yield force against. Add one, with a mass_loss of 0."
        )
    loss = 1 - force * count / total
    if (odd := loss < -0.5).any():
        raise InputError(
            f"{table.path}: {table.place(odd)}: the yield force is far above the sound bars'."
        )
    return loss, count


def _scanned(table: Measurements, structure: Array, diameter: Array) -> tuple[Bars, list[str]]:
    label = pd.factorize(table["bar"])[0] if "bar" in table else 0 * structure
    bar = np.unique([structure, label], axis=1, return_inverse=True)[1]
    rows, widest = [], 0.0
    for own in (np.flatnonzero(bar == one) for one in range(bar.max() + 1)):
        own = own[np.argsort(table["x"][own])]
        x, size, place = table["x"][own], diameter[own[0]], f"{table.path}: {table.place(own)}"
        if np.ptp(diameter[own]) or not np.diff(x).all():
            raise InputError(
                f"{place}: one bar has two diameters, or two areas at one x. Give each bar its own "
                'name in a column "bar", and its diameter as built.'
            )
        low, high = _SIZES["length"]
        if len(x) < _FEWEST_SECTIONS or not low <= np.ptp(x) <= high:
            raise InputError(
                f"{place}: a scan needs {_FEWEST_SECTIONS} sections over {low:g} to {high:g} mm, "
                f"and this has {len(x)} over {np.ptp(x):g} mm."
            )
        loss = 1 - table["area"][own] / bar_area(size)
        mass_loss = np.trapezoid(loss, x) / np.ptp(x)
        if not -0.1 < mass_loss < 0.9:
            raise InputError(
                f"{place}: the mean area is {1 - mass_loss:.3g} times that of a bar of {size:g} "
                "mm. Check the diameter, and the unit of the area."
            )
        rows.append((structure[own[0]], size, np.ptp(x), mass_loss, loss.max(), 0.0))
        widest = max(widest, np.median(np.diff(x)) / size)
    bars = Bars(*map(np.array, zip(*rows, strict=True)))
    notes = [
        "A scan gives area. A notched bar hardens and loses less force than area, but ribs count "
        "here as pits, so smooth them out first."
    ]
    if sound := int((bars.mass_loss <= 0).sum()):
        notes.append(f"Left out {sound} of the bars, whose mean area is not below that as built.")
    if widest > _COARSE_SCAN:
        notes.append(
            f"Sections lie up to {widest:.2g} diameters apart, so they may miss the deepest pits, "
            "and the localising is then too low."
        )
    return bars, notes
