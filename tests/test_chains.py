"""The chains' likelihood and force, against the members themselves and against differences."""

from dataclasses import replace

import numpy as np
import pytest

import pitfield
from pitfield.member import simulator
from pitfield.member.chloride_steps import ChlorideSteps
from pitfield.stochastic.chains.metric_fitting import MetricFitter
from pitfield.stochastic.chains.moves import Tilt
from pitfield.stochastic.chains.target import Target
from pitfield.stochastic.distributions import Normal
from pitfield.stochastic.fields import Independent
from pitfield.stochastic.joint import Joint, Marginal
from validation.surveys.agreement import SMALL
from validation.surveys.slab import Survey

FIELD = {"model": "gaussian", "length": "0.9 m"}
ONE_MODE = {"model": "gaussian", "length": "50000 m"}


def random(mean, cov, dist="lognormal", **more):
    return {"dist": dist, "mean": mean, "cov": cov, **more}


CHLORIDE = {
    "diffusion": random(150, 0.3, "normal", unit="mm^2/year", field=FIELD),
    "ageing": random(0.35, 0.2, "beta", lower=0, upper=1),
    "reference_age": "28 day",
    "surface_chloride": random(1.8, 0.5, field=FIELD),
    "critical_chloride": random(0.6, 0.3, "normal"),
    "initial_chloride": random(0.2, 0.6),
    "model_error": random(1, 0.2),
}
WARMTH = {"temperature": random(290, 0.01, "normal", unit="K")}
CARBONATION = {
    "model": "fib_carbonation",
    "carbonation_rate": random(9, 0.3, unit="mm/year^0.5", field=FIELD),
    "humidity": 0.65,
    "curing_time": "7 day",
    "co2": "0.04 %",
    "reference_age": "28 day",
}
#: With whether the compiled steps serve them.
INITIATIONS = [
    (CHLORIDE | {"model": "duracrete", "curing_factor": random(0.9, 0.2, "gamma")}, True),
    (CHLORIDE | {"model": "duracrete", "critical_chloride": random(0.5, 0.4, field=FIELD)}, True),
    (CHLORIDE | {"model": "duracrete", "critical_chloride": 0.01, "initial_chloride": 0}, True),
    (
        CHLORIDE
        | WARMTH
        | {"model": "fib_chloride", "convection_depth": random(15, 0.6, unit="mm")},
        True,
    ),
    (CHLORIDE | {"model": "averaged_diffusion", "ageing_ends": "3 year"}, True),
    (CHLORIDE | {"model": "duracrete", "ageing": random(0.3, 0.2, field=FIELD)}, False),
    (CHLORIDE | {"model": "duracrete", "ageing": random(0.3, 0.2, field=ONE_MODE)}, False),
    (CHLORIDE | {"model": "duracrete", "surface_chloride": random(2, 0.3, field=ONE_MODE)}, True),
    (CARBONATION, False),
]


def prepared(initiation, columns, monkeypatch):
    """A simulator, and the target of its chains. Over 1,000 cells its fields are separable."""
    slab = replace(SMALL, columns=columns, bars=20, element=100.0, model="gaussian", length=900.0)
    cells = np.arange(0, columns * 20, 1 + (columns < 50))
    readings = np.random.default_rng(1).normal(-275, 120, len(cells))
    document = slab.document(
        [Survey("half_cell", 12, cells).observation(slab, readings)], collapse=False
    )
    document["initiation"] = initiation
    document["member"]["cover"]["field"] = FIELD
    targets = []
    monkeypatch.setattr(simulator, "warmed", lambda target, *_: targets.append(target))
    return simulator.Simulator(pitfield.load_case(document).spec, ("uniform",)), targets[0]


@pytest.mark.parametrize("columns", [12, 200])
@pytest.mark.parametrize(("initiation", "is_compiled"), INITIATIONS)
def test_the_chains_see_the_members_likelihood_and_its_slope(
    initiation, is_compiled, columns, monkeypatch
):
    sampler, target = prepared(initiation, columns, monkeypatch)
    (evidence,), (survey,), rng = target.evidence, sampler.surveys, np.random.default_rng(2)
    shortcut = evidence.shortcut(target.gauges[evidence.margin])
    assert isinstance(shortcut, ChlorideSteps) == is_compiled
    position = 1.3 * rng.standard_normal((24, target.size))
    widths = {evidence.margin: np.full(target.sites, 0.02)}
    found = target.standing(position, widths)

    normals = sampler.joint.normals(24, rng) | target.normals(position)
    members = sampler.members(sampler.joint.gaussian(normals), 24, rng)
    is_corroding = members.onset[survey.layer][:, survey.cells] < 12
    assert 0.03 < is_corroding.mean() < 0.97
    assert found.true == pytest.approx(is_corroding @ evidence.odds, abs=1e-8)

    general = Target(sampler.joint, [replace(evidence, shortcut=None)]).standing(position, widths)
    felt = np.abs(general.soft - general.true).mean()
    assert felt > 0.1 and np.abs(found.soft - general.soft).max() < 0.05 * felt

    way = 1e-6 * rng.standard_normal(position.shape)
    ahead, behind = (target.standing(position + one, widths).soft for one in (way, -way))
    rise = (ahead - behind) / 2
    for force in (found.force, general.force):
        assert np.linalg.norm(np.vecdot(force, way) - rise) < 0.03 * np.linalg.norm(rise)


def test_pulls_go_back_through_correlations():
    pairs = [("a", "b", 0.6), ("b", "c", -0.4), ("a", "c", 0.1)]
    joint = Joint({name: Marginal(Normal(0, 1), Independent(3)) for name in "abc"}, pairs)
    rng = np.random.default_rng(1)
    normals, pulls = joint.normals(2, rng), joint.normals(2, rng)
    work = sum(np.vecdot(one, pulls[name]) for name, one in joint.gaussian(normals).items())
    position = np.hstack(list(normals.values()))
    assert np.vecdot(joint.pull_back(pulls), position) == pytest.approx(work)


def test_a_bend_keeps_volumes_and_passes_forces_back(monkeypatch):
    _, target = prepared(INITIATIONS[0][0], 40, monkeypatch)
    fitter, rng = MetricFitter(target), np.random.default_rng(3)
    positions = 0.5 * rng.standard_normal((16, target.size))
    metric = fitter.fitted_with_bend(target.evidence[0].margin, positions, fitter.plain, rng)
    point, force = rng.standard_normal((2, 1, target.size))
    position, on_path = metric.bent(point)
    assert np.linalg.norm(position - point) > 0.1
    assert metric.straight(position) == pytest.approx(point, abs=1e-9)

    nudges = 1e-5 * np.eye(target.size)
    slopes = (metric.bent(point + nudges)[0] - metric.bent(point - nudges)[0]) / 2e-5
    assert np.linalg.det(slopes) == pytest.approx(1, abs=1e-6)
    assert on_path(force.copy())[0] == pytest.approx(slopes @ force[0], abs=1e-6)


def test_a_tilt_is_the_sum_of_its_capped_rungs():
    rng = np.random.default_rng(4)
    strengths, (logs, ceilings) = np.array([0.0, 0.4, 1.0]), rng.normal(size=(2, 5, 3))
    tilt, rise = Tilt(None, None, strengths, logs, ceilings), rng.normal(0, 3, (7, 5))
    log, slope = tilt.log_and_slope(rise)
    rungs = [
        np.minimum(np.exp(logs[:, k] + strength * rise), np.exp(ceilings[:, k]))
        for k, strength in enumerate(strengths)
    ]
    assert np.exp(log) == pytest.approx(sum(rungs))
    assert slope == pytest.approx((tilt.log_and_slope(rise + 1e-7)[0] - log) / 1e-7, abs=1e-5)
