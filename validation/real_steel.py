"""python -m validation.real_steel FOLDER

Calibrates the model `localised` and the bending model's `corrosion_error`, and sets every corrosion
model against the measurements in FOLDER. Writes validation/real_steel.md, and two figures to docs/.
"""

import argparse
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import beta

from pitfield.arrays import Array
from pitfield.fitting.localising import CLASSES, updated
from pitfield.physics.localised import LOCALISING_MEAN, LOCALISING_STD, Pitting, beta_shapes
from pitfield.physics.resistance import CORROSION_ERROR
from pitfield.report import style
from validation import corroded_bars, corroded_beams
from validation.corroded_bars import RELEASED, Tests, calibrate, is_within, ratio_with_error
from validation.markdown import ROOT, table

_SCORES = [
    "Predicted over measured loss",
    "The same, each group counting once",
    "RMS error",
    "In the 90 % interval",
    "The same without the tests' scatter",
]


def _scores(draws: Array, measured: Array, group: Array, test_error: Array) -> list[str]:
    mean, weights = draws.mean(axis=1), 1 / np.bincount(group)[group]
    tested = draws + test_error * np.random.default_rng(2).standard_normal(draws.shape)
    return [
        ratio_with_error(mean, measured, group),
        ratio_with_error(weights * mean, weights * measured, group),
        f"{np.sqrt(np.mean((mean - measured) ** 2)):.3f}",
        *(f"{100 * is_within(one, measured).mean():.0f} %" for one in (tested, draws)),
    ]


def _picture(draws: Mapping[str, Array], measured: Array, what: str, name: str) -> None:
    figure = Figure((9.6, 6.4), layout="constrained")
    axes = figure.subplots(2, 3, sharex=True, sharey=True)
    for ax, (model, own) in zip(axes.flat, draws.items(), strict=True):
        style.prepared(ax, "", "").set_title(model, loc="left", fontsize="medium")
        colour = style.BLUE if model.startswith("localised") else style.GREY
        low, high = 100 * np.quantile(own, [0.05, 0.95], axis=1)
        ax.vlines(100 * measured, low, high, color=colour, alpha=0.08)
        ax.plot(100 * measured, 100 * own.mean(axis=1), ".", color=colour, markersize=3)
        ax.plot([0, 85], [0, 85], color="black", linewidth=0.8)
    figure.supxlabel(f"Measured loss of {what} [%]", fontsize="medium")
    figure.supylabel("Predicted loss: mean and 90 % interval [%]", fontsize="medium")
    figure.savefig(ROOT / "docs" / name, dpi=110)


def _of_bars(tests: Tests) -> dict[str, object]:
    bars, rng = tests.bars, np.random.default_rng(1)
    patterns, evidence, law = calibrate(bars, Pitting())
    left_out = corroded_bars.leave_out(patterns, evidence, rng)
    draws = {"localised": left_out.draws} | {
        name: corroded_bars.draws_of(model, bars, rng) for name, model in RELEASED.items()
    }
    _picture(draws, bars.loss, "yield force", "real_bars.png")
    line = np.broadcast_to(left_out.line[:, None], left_out.draws.shape)
    named = {f"`{name}`": one for name, one in draws.items()} | {"A straight line": line}
    scored = bars.loss, bars.structure, left_out.test_error[:, None]

    mean = left_out.draws.mean(axis=1)
    tested = left_out.draws + scored[2] * rng.standard_normal(left_out.draws.shape)
    inside = is_within(tested, bars.loss)
    chances = updated(evidence.log_likelihood, law.mean, law.std)
    own = chances @ CLASSES
    errors = np.sqrt(np.maximum(chances @ CLASSES**2 - own**2, 1e-6))
    campaigns = [
        [
            name,
            rows.sum(),
            f"{bars.loss[rows].sum() / bars.mass_loss[rows].sum():.1f}",
            f"{own[k]:.3f} ± {errors[k]:.3f}",
            f"{mean[rows].sum() / bars.loss[rows].sum():.2f}",
            inside[rows].sum(),
        ]
        for k, name in sorted(enumerate(tests.campaigns), key=lambda one: one[1])
        for rows in [bars.structure == k]
    ]
    header = ["Campaign", "Bars", "Force lost per mass lost", "Localising"]
    spreads = [
        np.sqrt(law.weights @ (one - law.weights @ one) ** 2) for one in (law.means, law.stds)
    ]
    natural = tests.is_natural
    return {
        "bars": len(bars.loss),
        "campaigns": len(tests.campaigns),
        "bar_scores": table(
            ["Model", *_SCORES], [[n, *_scores(d, *scored)] for n, d in named.items()]
        ),
        "by_campaign": table([*header, _SCORES[0], "Bars in the 90 % interval"], campaigns),
        "calibrated": f"{law.mean:.3f} ± {spreads[0]:.3f}",
        "calibrated_std": f"{law.std:.3f} ± {spreads[1]:.3f}",
        "shipped": f"{LOCALISING_MEAN} and {LOCALISING_STD}",
        "likeliest_mean": f"{law.weights @ law.means:.2f}",
        "below": f"{100 * np.mean(bars.loss < bars.mass_loss):.0f} %",
        "test_scatter": f"{100 * np.median(evidence.scatter):.1f} %",
        "natural": natural.sum(),
        "natural_ratio": f"{mean[natural].sum() / bars.loss[natural].sum():.1f}",
        "high": f"{np.sum(own > 0.4)} of {len(own)}",
        "high_chance": f"{100 * beta.sf(0.4, *beta_shapes(law.mean, law.std)):.0f} %",
        "forms": _other_forms(tests, law.log_evidence),
    }


def _other_forms(tests: Tests, log_evidence: float) -> str:
    forms = {
        f"`area_per_pit` = {area / 100:g} cm²": Pitting(area)
        for area in corroded_bars.AREAS_PER_PIT
    }
    forms |= {f"`shape` = {shape:g}": Pitting(shape=shape) for shape in (-1.0, 0.0)}
    forms |= {f"`mouth_ratio` = {ratio:g}": Pitting(mouth_ratio=ratio) for ratio in (0.5, 2.0)}
    rows = []
    for name, pitting in forms.items():
        law = calibrate(tests.bars, pitting)[2]
        change = f"{law.log_evidence - log_evidence:+.1f}"
        rows.append([name, f"{law.mean:.3f}", f"{law.std:.3f}", change])
    return table(
        ["With", "Mean localising", "Its std", "Log-likelihood, against the defaults"], rows
    )


def _of_beams(beams: corroded_beams.Beams) -> dict[str, object]:
    rng = np.random.default_rng(1)
    areas = {
        name: corroded_beams.section_losses(beams, name, rng) for name in ("localised", *RELEASED)
    }
    draws = {name: corroded_beams.moment_losses(beams, one) for name, one in areas.items()}
    errors = {
        name: corroded_beams.fit_error(beams, areas[name], rng) for name in ("localised", "uniform")
    }
    corrected = corroded_beams.with_error(beams, areas["localised"], **CORROSION_ERROR, seed=1)
    shown = {"localised": draws["localised"], "localised with corrosion_error": corrected}
    shown |= {"uniform or smeared": draws["uniform"]}
    shown |= {name: draws[name] for name in ("pitting_factor", "deepest_pit", "pit_pattern")}
    _picture(shown, beams.loss, "moment", "real_beams.png")
    named = {"`localised` with `corrosion_error`": corrected}
    named |= {f"`{name}`": one for name, one in draws.items()}
    rows = [
        [name, *_scores(one, beams.loss, beams.series, (1 - one) * beams.test_error)]
        for name, one in named.items()
    ]
    mass_loss = beams.table.mass_loss.to_numpy()
    by_series = np.bincount(beams.series, beams.loss) / np.bincount(beams.series, mass_loss)
    return {
        "beams": len(beams.loss),
        "series": len(by_series),
        "beam_scores": table(["Model", *_SCORES], rows),
        "per_mass": "{1:.1f} (the quartiles are {0:.1f} and {2:.1f})".format(
            *np.quantile(by_series, [0.25, 0.5, 0.75])
        ),
        "beam_scatter": f"{100 * beams.test_error:.1f} %",
        "shipped_error": "{mean} and {cov}".format(**CORROSION_ERROR),
    } | {
        f"error_of_{name}": f"{mean:.2f} ± {of_mean:.2f} and a CoV of {cov:.2f} ± {of_cov:.2f}"
        for name, ((mean, cov), (of_mean, of_cov)) in errors.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Sets the corrosion models against measurements.")
    parser.add_argument("folder", type=Path, help="holds the tables of bars and of beams")
    folder = parser.parse_args().folder
    for name in ("corroded_bars.csv", "corroded_beams_bending.csv"):
        if not (folder / name).is_file():
            parser.error(f"{folder} has no {name}")
    found = _of_bars(corroded_bars.read_tests(folder)) | _of_beams(
        corroded_beams.read_beams(folder)
    )
    page = (ROOT / "validation" / "real_steel_template.md").read_text("utf-8")
    (ROOT / "validation" / "real_steel.md").write_text(page.format(**found), "utf-8")
    print("Wrote validation/real_steel.md")


if __name__ == "__main__":
    main()
