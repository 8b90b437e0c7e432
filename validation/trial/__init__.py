"""Members made at random, each compared with an answer that shares no code with the product.

    python -m validation.trial --count 200 --girders 30 --cache /some/folder

To look into one seed:

    case = generate(17)
    results = pitfield.run(case.write(folder))
    answer(case)  # {year: Estimate}
"""

from validation.trial.cases import Case, answer, generate
from validation.trial.judging import Outcome, judge, trial
from validation.trial.summary import summary

__all__ = ["Case", "Outcome", "answer", "generate", "judge", "summary", "trial"]
