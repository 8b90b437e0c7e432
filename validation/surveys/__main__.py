"""python -m validation.surveys [PROCESSES] writes validation/surveys.md."""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pitfield
from validation.markdown import ROOT
from validation.surveys.agreement import many_potentials
from validation.surveys.calibration import calibration, forecast_and_truth
from validation.surveys.random_slabs import agreement, random_slab

_STRUCTURES, _SLABS = 480, 30


def main() -> None:
    quiet = partial(warnings.simplefilter, "ignore", pitfield.PitfieldWarning)
    with ProcessPoolExecutor(int(sys.argv[1]) if sys.argv[1:] else 1, initializer=quiet) as pool:
        dense = pool.submit(many_potentials, 1, {"run.samples": 8192}, 48_000)
        slabs = pool.map(random_slab, range(_SLABS))
        structures = pool.map(forecast_and_truth, range(_STRUCTURES))
        calibrated = calibration(list(structures))
        print(calibrated, flush=True)
        onset, pf = (dense.result()[name] for name in ("p_initiated", "pf"))
        found = {
            "onset_rms": f"{onset.rms:.3f}",
            "onset_most": f"{abs(onset.found - onset.answer).max():.2f}",
            "pf": f"{pf.found.item():.2e} against {pf.answer:.2e}",
            "pf_apart": f"{abs(pf.errors_apart.item()):.1f}",
            "slabs": agreement(list(slabs)),
            "structures": _STRUCTURES,
            "calibration": calibrated,
        }
    page = (ROOT / "validation" / "surveys" / "template.md").read_text("utf-8")
    (ROOT / "validation" / "surveys.md").write_text(page.format(**found), "utf-8")
    print("Wrote validation/surveys.md")


if __name__ == "__main__":
    main()
