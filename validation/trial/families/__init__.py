"""The families of cases, which the seeds take in turn. A new model adds a module and a line.

The girders have seeds of their own, from `FIRST_GIRDER` on, and the families of `steel` from
`FIRST_STEEL` on.
"""

from validation.trial.drafts import Family
from validation.trial.families import corroding, crowded, girders, intact, observed, patterns, steel

FIRST_GIRDER, FIRST_STEEL = 100_000, 200_000

FAMILIES = (
    intact.STRIPS,
    intact.ACTIONS,
    corroding.UNIFORM,
    corroding.PITS,
    corroding.RIVALS,
    observed.READINGS,
    observed.INSPECTIONS,
    crowded.CROWDED,
    patterns.PATTERNS,
)


def family_of(seed: int) -> Family:
    if seed >= FIRST_STEEL:
        return steel.FAMILIES[seed % len(steel.FAMILIES)]
    return girders.GIRDERS if seed >= FIRST_GIRDER else FAMILIES[seed % len(FAMILIES)]
