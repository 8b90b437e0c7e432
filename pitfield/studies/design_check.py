"""The partial-factor check of bending and shear. TNO (2025), chapter 5."""

from typing import NamedTuple

import numpy as np

from pitfield.case.layout import Layout
from pitfield.case.member import CriticalShearCrack, MemberStudy
from pitfield.physics.load_effects import shear_near_support, span_moment, span_shear
from pitfield.physics.residual_area import bar_area
from pitfield.physics.resistance import LEVER_FACTORS, bending_resistance, design_shear_resistance


class UnityCheck(NamedTuple):
    mode: str
    effect: float
    resistance: float
    unit: str

    def __str__(self) -> str:
        symbol, ratio = "M" if self.mode == "bending" else "V", self.effect / self.resistance
        return (
            f"{self.mode}: {symbol}_Ed / {symbol}_Rd = {self.effect:.0f} / {self.resistance:.0f} "
            f"{self.unit} = {ratio:.2f}, {'met' if 0 <= ratio <= 1 else 'NOT met'}"
        )


def unity_checks(spec: MemberStudy) -> list[UnityCheck]:
    """For one intact strip with its mean dimensions; none if the case has no [design_check]."""
    if (given := spec.design_check) is None:
        return []
    layout, table = Layout(spec), spec.loads.effects
    grid, bars = layout.grid, layout.layers[0]
    depth = layout.mean_depth(bars)
    load = given.gamma_g * given.permanent_load + given.gamma_q * given.variable_load
    width, area = (
        grid.width / grid.strips,
        grid.bars_per_strip * bar_area(layout.mean(bars, "bar_diameter")),
    )
    force = area * given.yield_strength / given.gamma_s
    concrete = given.concrete_strength / given.gamma_c * width
    resistance = bending_resistance(force, force * depth, concrete, LEVER_FACTORS["bilinear"])
    largest = (
        span_moment(grid.span / 2, grid.span) if table is None else np.abs(table["moment"]).max()
    )
    checks = [UnityCheck("bending", load * largest / 1e6, resistance / 1e6, "kNm")]

    if isinstance(shear := spec.resistance.shear, CriticalShearCrack):
        at_support = shear_near_support(span_shear(0.0, grid.span), grid.span / 2, depth)
        effects = [(span_moment(depth, grid.span), at_support)]
        if table is not None:
            effects = list(zip(np.abs(table["moment"]), np.abs(table["shear"]), strict=True))
        candidates = [
            UnityCheck(
                "shear",
                load * force_here / 1e3,
                1e-3
                * design_shear_resistance(
                    concrete_strength=given.concrete_strength,
                    width=width,
                    depth=depth,
                    moment=load * moment_here,
                    stiffness=area * shear.steel_modulus.mean,
                    aggregate_size=shear.aggregate_size.mean,
                    gamma_v=given.gamma_v,
                    gamma_def=given.gamma_def,
                ),
                "kN",
            )
            for moment_here, force_here in effects
        ]
        checks.append(max(candidates, key=lambda check: check.effect / check.resistance))
    return checks
