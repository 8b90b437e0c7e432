"""The engine against a year-by-year count that shares no code with it."""

import numpy as np
import pytest
from scipy import special, stats

import pitfield
from tests.helpers import assert_within, case

YEARS, COUNT = 40, 80_000
WEAKENED = {
    "run.years": YEARS,
    "run.target_cov": 0.01,
    "run.target_beta_annual": None,
    "member.cover.mean": 25,
    "corrosion.uniform.rate.mean": 0.12,
    "resistance.shear.model_error.mean": 0.62,
    "loads.actions.permanent.mean": 17,
    "loads.actions.variable.trend": "0.5 %/year",
}


@pytest.fixture(scope="module")
def counted():
    rng, x = np.random.default_rng(1), np.linspace(0, 10_000, 21)

    def normal(mean, std):
        return rng.normal(mean, std, (COUNT, 1))

    def lognormal(mean, cov, z=None):
        z = normal(0, 1) if z is None else z
        return mean / np.sqrt(1 + cov**2) * np.exp(np.sqrt(np.log(1 + cov**2)) * z)

    def beta(mean, std, low, high):
        m, v = (mean - low) / (high - low), (std / (high - low)) ** 2
        return low + (high - low) * rng.beta(
            m * (m * (1 - m) / v - 1), (1 - m) * (m * (1 - m) / v - 1), (COUNT, 1)
        )

    def field(length, floor=0.0):
        correlation = floor + (1 - floor) * np.exp(-(((x - x[:, None]) / length) ** 2))
        return stats.multivariate_normal(cov=correlation, allow_singular=True).rvs(COUNT, rng)

    diameter, cover, f_y = normal(32, 0.32), normal(25, 5.5), lognormal(280, 30 / 280)
    f_c, surface = lognormal(28, 0.125, field(5000, 0.5)), lognormal(2.8, 1.3 / 2.8, field(2000))
    diffusion = (
        1.9e-6
        * 365.25
        * 86400
        * (1 + 0.2 * field(2000))
        * np.exp(normal(4800, 700) * (1 / 293 - 1 / 282))
    )
    ageing, critical, skin = beta(0.45, 0.2, 0, 1), beta(0.6, 0.15, 0.2, 2), beta(9, 5.4, 0, 50)
    with np.errstate(all="ignore"):
        needed = ((cover - skin) / (2 * special.erfcinv(critical / surface))) ** 2
        onset = (needed / (diffusion * (28 / 365.25) ** ageing)) ** (1 / (1 - ageing))
    onset = np.select(
        [surface <= critical, cover <= skin, diffusion <= 0], [np.inf, 0, np.inf], onset
    )
    rate, permanent, theta_s = lognormal(0.12, 0.5), normal(17, 1.7), lognormal(1, 0.1)
    theta_m, theta_v, d = lognormal(1.1, 0.07), lognormal(0.62, 0.14), 875 - cover - diameter / 2

    def in_shear(q, at, stiffness):
        strain = 0.41 * q * at * (10_000 - at) / 2 / (0.9 * d * stiffness)
        force = q * np.minimum(np.abs(5000 - at), 5000 - d)
        return force / (theta_v * np.sqrt(f_c) * 375 * d / 3 / (1 + 120 * strain * d / 32))

    # An element near a support is also checked at d, and at its intact worst place if it holds it.
    trial_x, near = np.arange(762.5, 2200, 25), np.minimum(x, 10_000 - x)
    opening = 120 * 0.41 / 0.9 / 32 / (5 * np.pi / 4 * diameter**2 * 200_000)
    least, worst = np.full((2, COUNT, 21), np.inf)
    for at in (np.maximum(one, d) for one in trial_x):
        v, m = 5000 - at, at * (10_000 - at) / 2
        load = (np.sqrt(1 + 4 * opening * m / v * theta_v * np.sqrt(f_c) * 125 * d) - 1) / m
        least, worst = np.minimum(load, least), np.where(load < least, at, worst)
    worst = np.where(np.abs(worst - near) < 250, worst, near)
    at_depth = np.where(near == 1000, d, near)

    year, where, shear_first = np.full((3, COUNT), -1)
    alone = np.zeros((COUNT, 21), bool)
    for t in range(1, YEARS + 1):
        area = 5 * np.pi / 4 * np.maximum(diameter - 2 * rate * np.maximum(t - onset, 0), 1e-6) ** 2
        q = theta_s * (permanent + rng.gumbel(13.43, 1.68, (COUNT, 1)) * (1 + 0.005 * (t - 1)))
        moment = q * x * (10_000 - x) / 2
        bending = moment / (theta_m * area * f_y * (d - 7 / 18 * area * f_y / (0.75 * f_c * 375)))
        stiffness = area * 200_000 * np.where(onset < t, 0.75, 1)
        shear = np.maximum(in_shear(q, x, stiffness), in_shear(q, at_depth, stiffness))
        ratio = np.maximum(bending, shear)
        fails = np.maximum(ratio, in_shear(q, worst, stiffness)) > 1
        new = fails.any(axis=1) & (year < 0)
        year[new], where[new] = t, ratio[new].argmax(axis=1)
        shear_first[new] = shear[new].max(axis=1) > bending[new].max(axis=1)
        alone |= fails
    started = np.where(year > 0, onset[np.arange(COUNT), where], np.nan)
    return {
        "year": year,
        "where": where,
        "shear": shear_first,
        "alone": alone,
        "onset": onset,
        "started": started,
    }


@pytest.mark.parametrize("method", ["fast", "crude"])
def test_engine_agrees_with_the_count(counted, method):
    results = pitfield.run(case("marine_beam", WEAKENED | {"run.method": method}), samples=50_000)
    last, year = results.isel(year=-1), counted["year"]

    def check(dataset, name, share, of=COUNT, scale=1):
        stderr = np.hypot(
            scale * dataset[f"{name}_stderr"], np.sqrt((share * (1 - share) + 1 / of) / of)
        )
        assert_within(scale * dataset[name], share, stderr)

    failures = np.bincount(year[year > 0], minlength=YEARS + 1)[1:]
    modes = np.bincount(counted["shear"][year > 0]) / COUNT
    assert modes.min() > 0.05
    check(results, "pf", failures.cumsum() / COUNT)
    check(
        results,
        "pf_annual",
        failures / (COUNT - failures.cumsum() + failures),
        of=COUNT - failures.sum(),
    )
    check(last, "failure_mode", modes)
    check(
        last.isel(y=0),
        "failure_location",
        np.bincount(counted["where"][year > 0], minlength=21) / COUNT,
        scale=5,
    )
    check(last.isel(y=0), "pf_section", counted["alone"].mean(axis=0))
    check(last.isel(y=0), "p_initiated", (counted["onset"] < YEARS).mean(axis=0))
    corroded = counted["started"] < year
    onsets = np.bincount(counted["started"][corroded].astype(int), minlength=YEARS) / failures.sum()
    check(results, "onset_among_failures", onsets, of=failures.sum())
    share = np.average(counted["onset"] < YEARS, axis=1, weights=[0.5, *[1] * 19, 0.5])
    check(last.isel(share=0), "corroding_share_distribution", np.mean(share == 0))
    assert last.corroding_share_quantile.sel(quantile=0.5) == pytest.approx(
        np.median(share), abs=0.05
    )
