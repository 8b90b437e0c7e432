"""The area kernel against Shapely, and fields against GSTools."""

import gstools
import numpy as np

import pitfield
from benchmarks.measuring import Rows, case, side_by_side
from pitfield.arrays import Array
from pitfield.reliability.scheduling import single_threaded_blas
from pitfield.stochastic.fields import Covariance, factorise
from pitfield.stochastic.streams import standard_normal, stream
from tests import geometry


def area_kernel() -> Rows:
    law = case("reference_beam").spec.corrosion.pits.law
    pits, growth = (
        pitfield.generate_pits(law, 27, 100, 50, 1),
        law.growth(np.arange(1, 51) / 50 * law.at_age),
    )
    exact: list[float] = []

    def by_shapely() -> None:
        for factor in growth:
            x, angle, depth = (column[pits.depth * factor > 3] for column in pits)
            exact.append(
                geometry.least_area((x, angle, depth * factor), 27, range(101), corners=64)
            )

    def by_kernel() -> Array:
        return pitfield.least_area(pits, 27, 100, growth=growth, threshold=3)

    (theirs,), error = (
        side_by_side(by_shapely, repeats=1),
        np.abs(by_kernel() - exact).max() / (np.pi / 4 * 27**2),
    )
    (ours,) = side_by_side(by_kernel, repeats=200)
    yield (
        "One pattern's 50 yearly areas, against Shapely",
        f"{ours * 1e3:.2f} ms; {theirs:.1f} s; they differ by {error:.2%} of the bar",
        f"{theirs / ours:,.0f} times as fast",
    )


def fields() -> Rows:
    yield _field("gaussian", gstools.Gaussian(dim=2, len_scale=2000, rescale=1))
    yield _field("exponential", gstools.Exponential(dim=2, len_scale=2000))


def _field(name: str, model: gstools.CovModel) -> tuple[str, str, str]:
    grid, rng = case("bridge_deck").spec.grid, stream(1)
    basis, srf = factorise(Covariance(name, 2000, 2000), grid.x, grid.row_y), gstools.SRF(model)
    with single_threaded_blas():
        ours, theirs = side_by_side(
            lambda: [basis.draw(standard_normal(rng, 12, basis.size)) for _ in range(20)],
            lambda: srf.structured([grid.x, grid.row_y], seed=int(rng.integers(10**6))),
        )
    return (
        f"One {name} field on the deck, against GSTools' `SRF`",
        f"{ours / 240 * 1e3:.2g} ms; {theirs * 1e3:.0f} ms",
        f"{theirs / ours * 240:,.0f} times as fast",
    )
