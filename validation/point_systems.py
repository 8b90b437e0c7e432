"""Point systems drawn at random, against answers that share no code with pitfield.

Each is run twice: as an expression, and hidden in a Python function.
"""

import warnings
from collections.abc import Callable
from functools import reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, stats

import pitfield
from validation.markdown import table

METHODS = ["form", "tvedt", "importance_sampling"]
_STANDARD = {"dist": "normal", "mean": 0, "std": 1}
_NAMESPACE = {
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
}


class Trial(NamedTuple):
    expression: str
    variables: dict[str, Any]
    pf: float
    stderr: float = 0.0
    correlations: tuple[dict[str, Any], ...] = ()


def hidden(expression: str) -> Callable[..., Any]:
    """One of this file's own expressions as a Python function."""
    code = compile(expression, "<trial>", "eval")
    return lambda **values: eval(code, dict(_NAMESPACE), values)


def run(trial: Trial, limit_state: str | Callable[..., Any], seed: int) -> Any:
    document = {
        "limit_state": {"expression" if isinstance(limit_state, str) else "function": limit_state},
        "variables": trial.variables,
        "correlations": list(trial.correlations),
        "run": {"methods": METHODS, "seed": seed, "max_samples": 1_000_000},
    }
    with warnings.catch_warnings(action="ignore", category=pitfield.PitfieldWarning):
        return pitfield.run(pitfield.load_case(document), threads=1).isel(year=0)


def _planes(rng: np.random.Generator, betas: np.ndarray) -> tuple[list[str], dict[str, Any], Any]:
    """Linear branches on scales far apart, their variables, and the correlations between them."""
    size = int(rng.integers(len(betas) + 1, 13))
    normals = rng.standard_normal((len(betas), size)) + rng.uniform(0, 2) * rng.choice(
        [-1, 1], size
    )
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    branches = []
    for beta, normal in zip(betas, normals, strict=True):
        terms = "".join(f" {-slope:+.9f} * x{k}" for k, slope in enumerate(normal))
        branches.append(f"{10 ** rng.uniform(-1.5, 1.5):.3f} * ({beta:.9f}{terms})")
    return branches, {f"x{k}": _STANDARD for k in range(size)}, normals @ normals.T


def _by_inclusion_and_exclusion(cuts: list[set[int]], betas: np.ndarray, rho: np.ndarray) -> float:
    def all_fail(members: set[int]) -> float:
        k = sorted(members)
        law = stats.multivariate_normal(
            cov=rho[np.ix_(k, k)], seed=1, maxpts=20_000 * len(k), abseps=1e-16
        )
        return float(law.cdf(-betas[k]))

    return sum(
        (-1) ** (count + 1) * all_fail(set().union(*some))
        for count in range(1, len(cuts) + 1)
        for some in combinations(cuts, count)
    )


def series(rng: np.random.Generator) -> Trial:
    betas = rng.uniform(2, 5.5) + rng.uniform(0, 0.7, rng.integers(2, 5))
    branches, variables, rho = _planes(rng, betas)
    pf = _by_inclusion_and_exclusion([{k} for k in range(len(betas))], betas, rho)
    return Trial(f"min({', '.join(branches)})", variables, pf)


def parallel(rng: np.random.Generator) -> Trial:
    betas = np.append(rng.uniform(2, 3.5), rng.uniform(-1, 3, rng.integers(1, 4)))
    branches, variables, rho = _planes(rng, betas)
    pf = _by_inclusion_and_exclusion([set(range(len(betas)))], betas, rho)
    return Trial(f"max({', '.join(branches)})", variables, pf)


def nested(rng: np.random.Generator) -> Trial:
    betas = rng.uniform(1.5, 3.5) + rng.uniform(0, 0.7, 4)
    form, cuts, raised = [
        ("min(max({0}, {1}), max({2}, {3}))", [{0, 1}, {2, 3}], 0),
        ("max(min({0}, {1}), min({2}, {3}))", [{0, 2}, {0, 3}, {1, 2}, {1, 3}], 0),
        ("-max(-{0}, -max({1}, min({2}, {3})))", [{0}, {1, 2}, {1, 3}], 1),
    ][rng.integers(3)]
    betas[0] += raised
    branches, variables, rho = _planes(rng, betas)
    return Trial(form.format(*branches), variables, _by_inclusion_and_exclusion(cuts, betas, rho))


def many_members(rng: np.random.Generator) -> Trial:
    """Lognormal resistances under one Gumbel load, by quadrature over the load."""
    count, cov = int(rng.integers(3, 21)), rng.uniform(0.08, 0.25)
    means = rng.uniform(2.5, 5) * rng.uniform(1, 1.15, count)
    variables = {f"r{k}": {"dist": "lognormal", "mean": m, "cov": cov} for k, m in enumerate(means)}
    resistance = stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=means / np.sqrt(1 + cov**2))
    load = _gumbel(1, 0.25)
    s = np.linspace(0.01, 12, 6001)
    any_weaker = -np.expm1(resistance.logsf(s[:, None]).sum(axis=1))
    return Trial(
        f"min({', '.join(variables)}) - s",
        variables | {"s": {"dist": "gumbel", "mean": 1, "cov": 0.25}},
        float(integrate.simpson(any_weaker * load.pdf(s), x=s)),
    )


def own_design_points(rng: np.random.Generator) -> Trial:
    beta, shift = rng.uniform(2, 5.5), rng.uniform(0, 0.2)
    if rng.random() < 0.5:
        pf = stats.norm.sf(beta + shift) + stats.norm.sf(beta - shift)
        return Trial(f"{beta**2} - (x - {shift})**2", {"x": _STANDARD}, pf)
    limit, x = beta**2 / 2, np.linspace(0.01, 12, 6001)
    either = (stats.norm.pdf(x - shift) + stats.norm.pdf(x + shift)) * stats.norm.sf(limit / x)
    variables = {"x": _STANDARD, "y": _STANDARD}
    return Trial(f"{limit} - (x + {shift}) * y", variables, float(integrate.simpson(either, x=x)))


def skewed_and_correlated(rng: np.random.Generator) -> Trial:
    """Corners under sums, products and functions, by a crude count."""
    expression = [
        "min(a, b) - {} * max(s, q)",
        "log(max(a, b) / (1.3 * {} * s)) + 0 * q",
        "min(a, b) + max(b / 2, min(a, 3)) - {} * (s + q)",
        "a * (1 - 0.3 * max(q - 1, 0)) - {} * s + 0 * b",
        "min(a, b) - 2.2 * {} * abs(s - q)",
        "a * max(1.3 - 0.3 * q, 0)**2 - {} * min(s, b / 2)",
    ][rng.integers(6)].format(round(rng.uniform(1.1, 1.5), 3))
    rho, count = rng.uniform(-0.3, 0.8), 1_000_000
    z = rng.standard_normal((2, count))
    z[1] = rho * z[0] + np.sqrt(1 - rho**2) * z[1]
    spread = np.sqrt(np.log1p(0.15**2))
    a, b = np.array([[3.0], [3.2]]) * np.exp(spread * z - spread**2 / 2)
    s, q = _gumbel(1, 0.25).rvs(count, random_state=rng), rng.gamma(16, 1 / 16, count)
    pf = float(np.mean(hidden(expression)(a=a, b=b, s=s, q=q) < 0))
    variables = {
        "a": {"dist": "lognormal", "mean": 3, "cov": 0.15},
        "b": {"dist": "lognormal", "mean": 3.2, "cov": 0.15},
        "s": {"dist": "gumbel", "mean": 1, "cov": 0.25},
        "q": {"dist": "gamma", "mean": 1, "cov": 0.25},
    }
    pairs = ({"between": ["a", "b"], "rho": rho},)
    return Trial(expression, variables, pf, np.sqrt(pf * (1 - pf) / count), pairs)


def _gumbel(mean: float, std: float) -> Any:
    scale = std * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


KINDS = {
    "Planes in series": series,
    "Planes in parallel": parallel,
    "Planes, nested": nested,
    "3 to 20 members under one load": many_members,
    "One branch, two design points": own_design_points,
    "Skewed and correlated, with clamps": skewed_and_correlated,
}


def point_systems(each: int = 12, seed: int = 1) -> str:
    """How many runs of each kind have the status ok, and the worst error among those."""
    rows = []
    for number, (label, kind) in enumerate(KINDS.items()):
        trials = [kind(np.random.default_rng([seed, number, k])) for k in range(each)]
        for form, written in (("expression", str), ("function", hidden)):
            runs = [run(one, written(one.expression), seed + k) for k, one in enumerate(trials)]
            cells = [_cell(trials, runs, method) for method in METHODS]
            rows.append([label, form, *cells])
    header = ["System", "Given as", "FORM: ok, worst Δβ", "Tvedt: ok, worst Δβ"]
    return table([*header, "Importance sampling: ok, worst in standard errors"], rows)


def _cell(trials: list[Trial], runs: list[Any], method: str) -> str:
    errors = []
    for trial, results in zip(trials, runs, strict=True):
        one = results.sel({"method": method})
        if one.status != 0:
            continue
        if method == "importance_sampling":
            errors.append(float((one.pf - trial.pf) / np.hypot(one.pf_stderr, trial.stderr)))
        else:
            errors.append(float(one.beta - stats.norm.isf(trial.pf)))
    digits = 1 if method == "importance_sampling" else 3
    worst = f", {max(errors, key=abs):+.{digits}f}" if errors else ""
    return f"{len(errors)} of {len(trials)}{worst}"


if __name__ == "__main__":
    print(point_systems())
