"""The figure and the files of a fit."""

import math
from pathlib import Path

import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from scipy.special import ndtri

from pitfield.files import write_bytes, write_text
from pitfield.fitting.fit import Fit
from pitfield.fitting.pits import gev_quantile
from pitfield.physics.initiation import chloride_profile
from pitfield.report import style
from pitfield.report.gallery import as_png
from pitfield.report.style import prepared, with_legend
from pitfield.results.spreadsheet import write_csv
from pitfield.stochastic.distributions import FAMILIES

_MOST_PROFILES = 48


def write_fit(fit: Fit, folder: Path) -> list[Path]:
    figures = {
        "chloride": _profiles,
        "cover": _cover,
        "half_cell": _potentials,
        "pits": _pits,
        "bars": _bars,
    }
    png = as_png(figures[fit.kind](fit))
    rows = fit.table.astype(object).where(fit.table.notna(), "").itertuples(index=False)
    return [
        write_csv(folder / "fits.csv", list(fit.table.columns), rows),
        write_bytes(folder / "fit.png", png),
        write_text(folder / "fit.toml", fit.toml),
        write_text(folder / "reading.txt", "\n".join([*fit.reading, "", *fit.notes, ""])),
    ]


def _profiles(fit: Fit) -> Figure:
    profiles = fit._plotted["profiles"][:_MOST_PROFILES]
    columns = min(math.ceil(math.sqrt(len(profiles))), 6)
    rows = math.ceil(len(profiles) / columns)
    figure = Figure((1.5 + 2.2 * columns, 1.4 + 1.7 * rows), layout="constrained")
    for k, (name, slices, used, found) in enumerate(profiles):
        ax = prepared(figure.add_subplot(rows, columns, k + 1), "", "")
        depth, thickness, content, below = slices
        fine = np.linspace(0, np.max(depth + thickness / 2), 100)
        ax.plot(
            fine,
            chloride_profile(fine, found.spread, found.surface, found.initial),
            color=style.BLUE,
        )
        ax.hlines(
            content, depth - thickness / 2, depth + thickness / 2, color="black", linewidth=0.8
        )
        ax.plot(depth[used & ~below], content[used & ~below], "o", color="black", markersize=4)
        ax.plot(depth[used & below], content[used & below], "v", color="black", fillstyle="none")
        ax.plot(depth[~used], content[~used], "x", color=style.RED)
        title = (
            name[:24]
            if _can_be_drawn(name)
            else f"Profile {list(fit.table['profile']).index(name) + 1}"
        )
        ax.set_title(style.plain(title), loc="left", fontsize="small")
        ax.set_ylim(bottom=0)
    more = f"; the first {_MOST_PROFILES} profiles" * (
        len(fit._plotted["profiles"]) > _MOST_PROFILES
    )
    limits = "\n▽ marks a detection limit" * any(one[1].below.any() for one in profiles)
    figure.supxlabel(f"Depth [mm] (× marks a slice left out{more}){limits}", fontsize="medium")
    figure.supylabel(style.plain(f"Chloride [{fit._plotted['unit']}]"), fontsize="medium")
    return figure


def _can_be_drawn(text: str) -> bool:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return all(font.get_char_index(ord(one)) for one in text)


def _cover(fit: Fit) -> Figure:
    plotted, value = fit._plotted, fit.estimates["value"]
    panels = 1 + ("variogram" in plotted) + ("trend" in plotted)
    figure = Figure((4.8 * panels, 3.8), layout="constrained")
    what = "Cover, less its trend [mm]" if "trend" in plotted else "Cover [mm]"
    ax = prepared(figure.add_subplot(1, panels, 1), "Standard normal quantile", what)
    z = ndtri((np.arange(len(plotted["cover"])) + 0.5) / len(plotted["cover"]))
    law = FAMILIES[plotted["dist"]](value["mean"], math.hypot(value["std"], value.get("noise", 0)))
    ax.plot(z, np.sort(plotted["cover"]), ".", color="black", markersize=3, label="readings")
    ax.plot(z, law.from_normal(z), color=style.BLUE, label=plotted["dist"])
    with_legend(ax)
    if "variogram" in plotted:
        ax = prepared(figure.add_subplot(1, panels, 2), "Distance [m]", "Semivariance [mm²]")
        ax.plot(*plotted["variogram"], "o", color="black", markersize=4, label="variogram")
        ax.plot(*plotted["curve"], color=style.BLUE, label=plotted["model"])
        with_legend(ax).set_ylim(bottom=0)
    if "trend" in plotted:
        axis, position, cover, level = plotted["trend"]
        label = f"{axis} [m]" if len(axis) == 1 else f"Distance {axis} the scan [m]"
        ax = prepared(figure.add_subplot(1, panels, panels), label, "Cover [mm]")
        ax.plot(position, cover, ".", color="black", markersize=3, label="readings")
        ax.plot(position, level, "_", color=style.BLUE, markersize=9, label="fitted mean")
        with_legend(ax)
    return figure


def _potentials(fit: Fit) -> Figure:
    plotted, figure = fit._plotted, Figure((5.6, 3.8), layout="constrained")
    ax = prepared(figure.subplots(), "Potential [mV]", "Readings")
    potentials = plotted["potentials"]
    bins = min(round(2 * len(potentials) ** 0.4), 50)
    edges = np.histogram_bin_edges(potentials, bins)
    ax.hist(potentials, edges.tolist(), color="0.8", label="readings")
    fine = np.linspace(edges[0], edges[-1], 300)
    densities = np.exp(plotted["laws"].log_densities(fine)).T / math.sqrt(2 * math.pi)
    for name, density in zip(plotted["names"], densities, strict=True):
        colour = style.RED if name == "active" else style.BLUE
        ax.plot(fine, density * len(potentials) * (edges[1] - edges[0]), color=colour, label=name)
    with_legend(ax)
    return figure


def _bars(fit: Fit) -> Figure:
    plotted, figure = fit._plotted, Figure((5.6, 3.8), layout="constrained")
    ax = prepared(figure.subplots(), "Mass loss [%]", f"Loss of {plotted['what']} [%]")
    mass_loss, (low, mean, high) = 100 * plotted["mass_loss"], 100 * plotted["model"]
    label = "localised: mean, and 90 % without the scatter of testing"
    ax.vlines(mass_loss, low, high, color=style.BLUE, alpha=0.3)
    ax.plot(mass_loss, mean, "_", color=style.BLUE, label=label)
    ax.plot([0, mass_loss.max()], [0, mass_loss.max()], color=style.GREEN, label="uniform")
    ax.plot(mass_loss, 100 * plotted["loss"], "o", color="black", markersize=3, label="measured")
    with_legend(ax)
    return figure


def _pits(fit: Fit) -> Figure:
    depths, figure = fit._plotted["depths"], Figure((5.6, 3.8), layout="constrained")
    ax = prepared(
        figure.subplots(),
        "Gumbel variate, -ln(-ln F)",
        f"Deepest pit at {fit._plotted['at_age']:.3g} years [mm]",
    )
    rank = (np.arange(len(depths)) + 0.56) / (len(depths) + 0.12)  # Gringorten's positions
    variate = -np.log(-np.log(rank))
    fine = np.exp(-np.exp(-np.linspace(variate[0], variate[-1], 100)))
    band = np.quantile(gev_quantile(fine[:, None], *fit._plotted["draws"]), [0.025, 0.975], axis=1)
    ax.fill_between(
        -np.log(-np.log(fine)),
        *band,
        color=style.BLUE,
        alpha=0.2,
        linewidth=0,
        label="95 % interval",
    )
    ax.plot(
        -np.log(-np.log(fine)),
        gev_quantile(fine, *fit.estimates["value"][:3]),
        color=style.BLUE,
        label="GEV law",
    )
    ax.plot(variate, depths, "o", color="black", markersize=3, label="specimens")
    with_legend(ax)
    return figure
