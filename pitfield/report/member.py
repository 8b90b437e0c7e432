"""The member as it was understood: its section, its elevation and its load effects."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon, Rectangle

from pitfield.report import style
from pitfield.report.style import plain, prepared

Drawing = dict[str, Any]
_CONCRETE: dict[str, Any] = {"facecolor": "0.92", "edgecolor": "0.35", "linewidth": 0.8}
_MOST_BARS, _MOST_STIRRUPS = 200, 400  # that are drawn


def member_figure(drawing: Drawing) -> Figure:
    effects = [name for name in ("moment", "shear") if name in drawing]
    figure = Figure((5.6, 3.9 + 1.5 * len(effects)), layout="constrained")
    rows = figure.add_gridspec(2, height_ratios=(2.4, 1.5 + 1.5 * len(effects)))
    above, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    section, key = above.subplots(1, 2, width_ratios=(3, 2))
    _section(drawing, section)
    key.axis("off")
    key.legend(
        *section.get_legend_handles_labels(), loc="center left", frameon=False, fontsize="small"
    )
    heights = [0.8, *[1] * len(effects)]
    axes = below.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    _elevation(drawing, axes[0])
    if not effects:  # a case on durability alone
        return figure
    for name, ax in zip(effects, axes[1:], strict=True):
        _envelope(drawing[name], ax, "Moment [kNm]" if name == "moment" else "Shear [kN]")
    axes[1].invert_yaxis()  # so that the moment lies on the side in tension
    axes[1].legend(
        frameon=False, fontsize="x-small", ncols=2, loc="lower left", bbox_to_anchor=(0, 1)
    )
    axes[-1].set_xlabel("Along the member, x [m]")
    return figure


def _coloured(drawing: Drawing) -> list[tuple[Drawing, str]]:
    return [(one, style.COLOURS[k % len(style.COLOURS)]) for k, one in enumerate(drawing["layers"])]


def _level(drawing: Drawing, layer: Drawing) -> float:
    """Of the bars' centres, above the soffit."""
    inside = layer["cover"] + layer["diameter"] / 2
    return float(drawing["height"] - inside if layer["face"] == "top" else inside)


def _section(drawing: Drawing, ax: Axes) -> None:
    height, web = drawing["height"], drawing["width"] / 2
    top, thickness = (
        (drawing["flange"][0] / 2, drawing["flange"][1]) if drawing["flange"] else (web, 0)
    )
    right = [(web, 0), (web, height - thickness), (top, height - thickness), (top, height)]
    ax.add_patch(Polygon(right + [(-y, z) for y, z in reversed(right)], **_CONCRETE))
    for layer, colour in _coloured(drawing):
        bars, diameter, name = layer["bars"], layer["diameter"], plain(layer["name"])
        if layer["face"] == "side":
            inset = layer["cover"] + diameter / 2
            size = 2 * (web - inset), height - 2 * inset
            ax.add_patch(Rectangle((inset - web, inset), *size, fill=False, edgecolor=colour))
            spacings = ", ".join(dict.fromkeys(f"{one[2]:.0f}" for one in layer["stretches"]))
            ax.plot([], color=colour, label=f"{name}: {bars} × {diameter:.3g} mm\nat {spacings} mm")
            continue
        half, shown = top if layer["face"] == "top" else web, min(bars, _MOST_BARS)
        # Layers at one level would hide each other, so each takes its own part of the pitch.
        level = _level(drawing, layer)
        beside = [one for one in drawing["layers"] if one["face"] == layer["face"]]
        beside = [one for one in beside if abs(_level(drawing, one) - level) < diameter]
        part = (beside.index(layer) + 0.5) / len(beside)
        for y in half * (2 * (np.arange(shown) + part) / shown - 1):
            ax.add_patch(
                Circle(
                    (y, level),
                    diameter / 2,
                    color=colour,
                    alpha=0.8,
                    linewidth=0.3,
                )
            )
        ax.plot([], "o", color=colour, label=f"{name}: {bars} × {diameter:.3g} mm")
    of_strip = f", one strip of {drawing['strips']}" * (drawing["strips"] > 1)
    ax.set_title(f"Section{of_strip} [mm]", loc="left", fontsize="medium")
    ax.set(xlim=(-1.05 * top, 1.05 * top), ylim=(-0.03 * height, 1.03 * height), aspect="equal")
    ax.tick_params(labelsize="small")
    ax.spines[:].set_visible(False)


def _elevation(drawing: Drawing, ax: Axes) -> None:
    """The layers of a face are drawn apart, in their order from it, so that each can be seen."""
    ax.add_patch(Rectangle((0, 0), drawing["length"], 1, **_CONCRETE))
    for layer, colour in _coloured(drawing):
        alike = [one for one in drawing["layers"] if one["face"] == layer["face"]]
        rank = sorted(alike, key=lambda one: one["cover"]).index(layer)
        level = 0.1 + rank * min(0.12, 0.35 / len(alike))
        for start, end, spacing in layer["stretches"]:
            if spacing:
                step = max(spacing / 1e3, drawing["length"] / _MOST_STIRRUPS)
                ax.vlines(
                    np.arange(start, end + 1e-9, step), 0.06, 0.94, colour, linewidth=0.35, zorder=1
                )
            else:
                ax.hlines(
                    1 - level if layer["face"] == "top" else level, start, end, colour, linewidth=2
                )
    supports = drawing["supports"]
    ax.plot(supports, [-0.13] * len(supports), "^", color="0.2", markersize=8)
    ax.set_title("Elevation, not to scale", loc="left", fontsize="medium")
    ax.set(ylim=(-0.3, 1.05), xlim=(-0.02 * drawing["length"], 1.02 * drawing["length"]))
    ax.axis("off")


def _envelope(curves: Drawing, ax: Axes, label: str) -> None:
    prepared(ax, "", label)
    x, lowest, highest = (
        curves["x"],
        np.minimum(curves["lowest"], 0),
        np.maximum(curves["highest"], 0),
    )
    ax.fill_between(
        x, lowest, highest, color=style.BLUE, alpha=0.25, label="envelope of the mean loads"
    )
    ax.plot(x, curves["permanent"], color=style.BLUE, label="permanent loads")
    ax.axhline(0, color="0.35", linewidth=0.8)
