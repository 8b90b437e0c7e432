"""A case from a seed, and its answer."""

import csv
import hashlib
import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w
from threadpoolctl import threadpool_limits

from validation.trial.answers import estimate
from validation.trial.answers.estimate import Estimate
from validation.trial.answers.quantities import Document, Tables
from validation.trial.drafts import Family
from validation.trial.families import family_of
from validation.trial.scaling import Scaling, Unfit

Answer = dict[int, Estimate]  # pf by year


@dataclass(frozen=True)
class Case:
    seed: int
    family: Family
    traits: tuple[str, ...]
    document: Document
    tables: Tables

    def write(self, folder: str | Path) -> Path:
        """Writes the case file with its tables, and gives its path."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for name, columns in self.tables.items():
            with (folder / name).open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
        path = folder / f"trial_{self.seed}.toml"
        path.write_text(tomli_w.dumps(self.document), encoding="utf-8")
        return path

    @property
    def years(self) -> list[int]:
        """Those that are judged: the first that can fail, one between, and the last."""
        observations = self.document.get("observations", [])
        survived = [seen["year"] for seen in observations if seen["kind"] == "survival"]
        first, last = max(survived, default=0) + 1, self.document["run"]["years"]
        return sorted({first, (first + last) // 2, last})


def generate(seed: int, beta: float | None = None) -> Case:
    """The case of a seed. Its β in the last year is drawn too, unless one is given."""
    family = family_of(seed)
    drawn = np.random.default_rng(seed).uniform(*family.betas)
    for attempt in range(100):
        rng = np.random.default_rng([seed, attempt, 1])
        try:
            draft = family.draft(rng)
            with threadpool_limits(1):
                document = Scaling(family, draft, rng).to(drawn if beta is None else beta)
        except Unfit:
            continue
        document["run"]["seed"] = seed + 1
        return Case(seed, family, tuple(draft.traits), document, draft.tables)
    raise RuntimeError(f"the family {family.name} gives no case for seed {seed}")


def _solve(case: Case, rng: np.random.Generator) -> Answer:
    solved, evidence = {}, None
    for year in case.years:
        sampler = case.family.sampler(case.family.member(case.document, case.tables), year, False)
        evidence = evidence or estimate.chance_of_evidence(sampler, rng)
        goals = estimate.LAST_YEAR if year == case.years[-1] else estimate.EARLIER_YEAR
        joint = estimate.average(partial(sampler.batch, rng), sampler.work, goals)
        solved[year] = joint.over(evidence)
    return solved


def _key(case: Case) -> str:
    """Changes with the case, and with the code of the answers, so that none goes stale."""
    digest = hashlib.sha256(json.dumps([case.document, case.tables, case.years]).encode())
    folder = Path(__file__).parent / "answers"
    sources = sorted(folder.glob("*.py"))
    if case.family.answers:
        sources += sorted((folder / case.family.answers).glob("*.py"))
    for source in sources:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:24]


def answer(case: Case, cache: str | Path | None = None) -> Answer:
    kept = None if cache is None else Path(cache) / f"{_key(case)}.json"
    if kept and kept.exists():
        return {year: Estimate(value, error) for year, value, error in json.loads(kept.read_text())}
    with threadpool_limits(1):
        solved = _solve(case, np.random.default_rng([case.seed, 0, 2]))
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        unfinished = kept.with_suffix(".part")
        unfinished.write_text(json.dumps([[y, pf.value, pf.error] for y, pf in solved.items()]))
        unfinished.replace(kept)
    return solved
