"""The pit law and the two beams against published and independent values."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import pitfield
from pitfield.physics.section_loss import single_pit_loss
from pitfield.report.summary import shown
from pitfield.studies.design_check import unity_checks
from validation.markdown import case, table
from validation.published import BEAM_YEARS, GIRDER, GIRDER_SHARES, REFERENCE_BEAM


def _listed(values: object, form: str) -> str:
    return ", ".join(format(value, form) for value in np.ravel(values))  # type: ignore[call-overload]


def pits() -> str:
    law, rng, intact = (
        case("reference_beam").spec.corrosion.pits.law,
        np.random.default_rng(1),
        np.pi / 4 * 27**2,
    )
    growth = law.growth([10, 20, 30, 50]) / law.growth(50)
    patterns = [pitfield.generate_pits(law, 27, 100, 50, rng) for _ in range(2000)]
    every = [
        1 - pitfield.least_area(one, 27, 100, growth=growth, threshold=3) / intact
        for one in patterns
    ]
    deepest = [single_pit_loss(one.depth[0] * growth / 27) for one in patterns]
    return table(
        ["Quantity", "Independent", "pitfield"],
        [
            (
                "Pits on 100 cm² after 15 years, deeper than 1, 2, 3 mm (paper: about 100 at 3 mm)",
                "518.2, 275.9, 108.1",
                _listed([law.mean_count(1e4, 15, u) for u in (1, 2, 3)], ".1f"),
            ),
            (
                "Mean deepest pit after 1, 6, 15, 50 years, mm",
                "1.040, 2.738, 4.490, 8.602",
                _listed(law.mean_deepest(1e4, [1, 6, 15, 50]), ".3f"),
            ),
            (
                "Area lost to a hemisphere 1, 5, 13.5, 25 mm deep, mm²",
                "1.546, 36.173, 223.870, 545.976",
                _listed(intact * single_pit_loss(np.array([1, 5, 13.5, 25]) / 27), ".3f"),
            ),
            (
                "Mean loss of an element after 10, 20, 30, 50 years",
                "0.10, 0.34, 0.51, 0.72",
                _listed(np.mean(every, 0), ".3f"),
            ),
            (
                "The same, deepest pit only",
                "0.034, 0.069, 0.105, 0.175",
                _listed(np.mean(deepest, 0), ".3f"),
            ),
        ],
    )


def picture(results: xr.Dataset) -> Figure:
    """The README's figure."""
    figure = Figure((10, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    pitfield.figures.probability(results, left).set_title("When", loc="left")
    pitfield.figures.failure_location(results, right).set_title("Where", loc="left")
    return figure


def reference_beam(results: xr.Dataset) -> Iterator[str]:
    rows = []
    for model, (*pf, spread, loss) in REFERENCE_BEAM.items():
        ours, last = results.sel(model=model), results.sel(model=model, year=50)
        rows.append([f"`{model}`, independent", *(f"{one:.2e}" for one in pf), spread, loss])
        rows.append(
            [
                "pitfield",
                *(shown(ours.sel(year=year), "pf") for year in BEAM_YEARS),
                shown(last, "failure_spread"),
                f"{float(last.area_loss[:, 1:-1].mean()):.3f}",
            ]
        )
    yield table(
        [
            "Model",
            *(f"pf({year})" for year in BEAM_YEARS),
            "RMS from midspan, m",
            "Area loss, inner elements",
        ],
        rows,
    )
    yield (
        f"Corrosion has started by year 50 with probability {shown(last, 'corroding_share')} "
        "(independent: 0.339)."
    )


def overloaded_beam() -> str:
    changes = {"loads.tributary_width": "30 m"}
    runs = {
        '`method = "fast"`': pitfield.run(
            case("reference_beam", changes | {"run.target_cov": 0.005})
        ),
        '`method = "crude"`': pitfield.run(
            case("reference_beam", changes | {"run.method": "crude"}), samples=20_000
        ),
    }
    rows = [
        [label, *(shown(run.sel(year=year), "pf") for year in (1, 25, 50))]
        for label, run in runs.items()
    ]
    return table(
        ["", "pf(1)", "pf(25)", "pf(50)"], [["Independent", "8.2e-03", None, 0.242], *rows]
    )


def marine_beam() -> str:
    cases = [
        case("marine_beam", {"member.cover.mean": cover, "run.target_cov": 0.015})
        for cover in (45, 75)
    ]
    thin, thick = map(pitfield.run, cases)
    rows: list[list[object]] = []
    for k, published in enumerate(("525 / 565; 525 / 542", "176 / 206; 177 / 199")):
        checks = [unity_checks(one.spec)[k] for one in cases]
        rows.append(
            [
                f"Design effect / resistance, {checks[0].mode}, {checks[0].unit}",
                f"{published} (TNO)",
                *(f"{one.effect:.0f} / {one.resistance:.0f}" for one in checks),
            ]
        )
    wanted = [("pf", 100, 0.0159), ("pf", 200, 0.167)] + [
        ("beta_annual", *pair) for pair in ((1, 5.5), (50, 4.0), (100, 3.17), (200, 2.86))
    ]
    for name, year, independent in wanted:
        rows.append(
            [
                f"`{name}` in year {year}",
                f"{independent} (independent, 45 mm)",
                *(shown(run.sel(year=year), name) for run in (thin, thick)),
            ]
        )
    rows.append(
        [
            "First year below 3.4",
            "about 81 (independent, 45 mm); 160 and over 200 (TNO)",
            *(shown(run, "service_life") for run in (thin, thick)),
        ]
    )
    return table(["Quantity", "Reference", "pitfield, 45 mm", "pitfield, 75 mm"], rows)


def girder(results: xr.Dataset) -> str:
    rows = [
        [f"`pf` in year {year}", f"{pf:.2e} ± {cov:.1%}", shown(results.sel(year=year), "pf")]
        for year, (pf, cov) in GIRDER.items()
    ]
    rows.append(["First year below an annual 3.4", "about 66", shown(results, "service_life")])
    last = results.sel(year=70)
    for name, share in GIRDER_SHARES.items():
        ours = last.sel(mechanism=name)
        value, error = (
            float(one / ours.pf) for one in (ours.failure_mechanism, ours.failure_mechanism_stderr)
        )
        rows.append(
            [f"Failures in {name} by year 70", f"{share:.0%}", f"{value:.1%} ± {error:.1%}"]
        )
    return table(["Quantity", "Independent", "pitfield"], rows)


def scatter_over_seeds(seeds: int = 40) -> str:
    rows = []
    for label, name, changes, variable, years in (
        ("Reference beam", "reference_beam", {}, "pf", [1, 50]),
        ("The same, 4,800 samples", "reference_beam", {"run.samples": 4800}, "pf", [1, 25, 50]),
        ("Marine beam, 45 mm", "marine_beam", {}, "pf_annual", [1, 30, 200]),
        ("Marine beam, 75 mm", "marine_beam", {"member.cover.mean": 75}, "pf_annual", [1, 30, 200]),
    ):
        runs = [
            pitfield.run(case(name, changes), seed=seed).sel(year=years) for seed in range(seeds)
        ]
        values, errors = (
            np.array([run[key] for run in runs]) for key in (variable, f"{variable}_stderr")
        )
        ratio = values.std(axis=0, ddof=1) / np.sqrt(np.mean(errors**2, axis=0))
        rows.append([label, f"`{variable}`", _listed(years, "d"), _listed(ratio, ".2f")])
    return table(["Case", "Variable", "Years", "Scatter over reported error"], rows)
