"""The joint distribution of a member's inputs."""

from collections.abc import Mapping
from functools import lru_cache

from threadpoolctl import threadpool_limits

from pitfield.case.grid import Grid
from pitfield.case.layers import Input
from pitfield.case.layout import mean_by_cell, split_face
from pitfield.errors import InputError
from pitfield.stochastic.fields import Basis, Covariance, Independent, factorise
from pitfield.stochastic.joint import Marginal


def marginals_of(inputs: Mapping[str, Input], years: int) -> dict[str, Marginal]:
    bases: dict[tuple[Covariance, Grid], Basis] = {}
    marginals = {}
    for name, (variable, sheet) in inputs.items():
        basis: Basis = Independent(-(-years // (variable.renewal or years)))
        if variable.field and variable.is_random:
            key = variable.field, sheet.grid
            if key not in bases:
                bases[key] = _factorised(name, *key)
            basis = bases[key]
        scale = shift = None
        if variable.mean_table and variable.keeps_cov:
            scale = mean_by_cell(variable, sheet.grid) / variable.mean
        elif variable.mean_table:
            shift = mean_by_cell(variable, sheet.grid) - variable.mean
        marginals[name] = Marginal(variable.distribution, basis, scale, shift)
    return marginals


@lru_cache(maxsize=8)
def _on_grid(covariance: Covariance, grid: Grid) -> Basis:
    """Kept for the next run, which in a sweep or after observations mostly has the same fields."""
    with threadpool_limits(1, user_api="blas"):  # so that it is the same, whoever made it
        return factorise(covariance, grid.x, grid.row_y)


def _factorised(name: str, covariance: Covariance, grid: Grid) -> Basis:
    try:
        return _on_grid(covariance, grid)
    except InputError as error:
        raise InputError(f"{split_face(name)[0]}.field: {error}") from None
