"""python -m validation.trial"""

import argparse
from pathlib import Path

from validation.trial import answer, generate, summary, trial
from validation.trial.families import FIRST_GIRDER, FIRST_STEEL


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Compares random members with their answers.")
    add = parser.add_argument
    add("--first", type=int, default=0, metavar="SEED")
    add("--count", type=int, default=200, metavar="N")
    add("--girders", type=int, default=30, metavar="N", help=f"from seed {FIRST_GIRDER} + SEED")
    add("--steel", type=int, default=15, metavar="N", help=f"from seed {FIRST_STEEL} + SEED")
    add("--processes", type=int, default=1)
    add("--cache", type=Path, metavar="DIR", help="keeps the answers for the next run")
    add("--verbose", action="store_true", help="shows every year that is judged")
    add("--answers-only", action="store_true", help="fills the cache, and runs no product")
    add("--write", type=Path, metavar="DIR", help="writes the case files, and runs nothing")
    add("--page", action="store_true", help="keeps the table for the validation page")
    add("--max-samples", type=int, metavar="N", help="in place of the product's default")
    add("--crude", type=int, metavar="N", help="checks the answers: counts N samples at β = 2")
    arguments = parser.parse_args()
    counts = arguments.count, arguments.girders, arguments.steel
    if min(arguments.first, *counts) < 0 or arguments.processes < 1:
        parser.error("--first and the counts must be 0 or more, and --processes 1 or more")
    if not any(counts):
        parser.error("--count, --girders and --steel cannot all be 0")
    return arguments


def main() -> None:
    given = _arguments()
    seeds = [given.first + k for k in range(given.count)]
    seeds += [FIRST_GIRDER + given.first + k for k in range(given.girders)]
    seeds += [FIRST_STEEL + given.first + k for k in range(given.steel)]
    beta = 2.0 if given.crude else None
    if given.write:
        for seed in seeds:
            print(generate(seed, beta).write(given.write / str(seed)))
        return
    if given.answers_only:
        for seed in seeds:
            case = generate(seed, beta)
            years = answer(case, given.cache).items()
            pfs = (f"year {y}: {pf.value:.3e} ± {100 * pf.cov:.2f} %" for y, pf in years)
            print(seed, case.family.name, *pfs, sep="  ", flush=True)
        return
    overrides = {"run.max_samples": given.max_samples} if given.max_samples else {}
    if given.crude:
        overrides = {"run.method": "crude", "run.samples": given.crude}
    outcomes = []
    for outcome in trial(seeds, given.processes, cache=given.cache, overrides=overrides, beta=beta):
        print(outcome.describe(given.verbose), flush=True)
        outcomes.append(outcome)
    print(f"\n{summary(outcomes)}")
    if given.page:
        counts = f"--count {given.count} --girders {given.girders} --steel {given.steel}"
        command = f"`python -m validation.trial --first {given.first} {counts} --page`"
        page = Path(__file__).parents[1] / "trial.md"
        page.write_text(f"{summary(outcomes)}\n\n{command} writes this table.\n", "utf-8")


if __name__ == "__main__":
    main()
