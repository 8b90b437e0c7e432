"""The families of cases, which the seeds take in turn. A new model adds a module and a line."""

from validation.trial.families import corroding, crowded, intact, observed, patterns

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
