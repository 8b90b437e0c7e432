"""Cracking, spalling and the owner's limits, against a direct calculation."""

import numpy as np
import pytest
from scipy.special import ndtri

import pitfield
from tests.helpers import assert_agree, assert_within, case
from validation.surveys.agreement import SMALL

LIMITS = [
    {"state": "spalled", "share": "30 %", "probability": 0.1},
    {"state": "cracked", "share": 0.1, "beta": 0.0},
]
COUNT, YEARS = 100_000, np.arange(1, SMALL.years + 1)
CRACKING = {"opening": 10, "spalling_width": "1 mm"}


def slab(changes=None, collapse=False):
    limits = {"cracking.limits": LIMITS, "run.samples": 24_000}
    return pitfield.load_case(SMALL.document([], collapse), limits | (changes or {}))


@pytest.fixture(scope="module")
def results():
    return pitfield.run(slab())


@pytest.fixture(scope="module")
def shares():
    """By state: (member, year). The elements at the two ends are half as long."""
    members = SMALL.members(COUNT, np.random.default_rng(1))
    length = np.where(SMALL.places[:, 0] % SMALL.places[-1, 0] == 0, 0.5, 1.0)
    times = {state: members.reaching(state) for state in ("cracked", "spalled")}
    return {
        state: np.array([(time < year) @ length / length.sum() for year in YEARS]).T
        for state, time in times.items()
    }


def assert_is_mean(found, stderr, by_member):
    error = np.hypot(stderr, by_member.std(axis=0) / COUNT**0.5)
    assert_within(found, by_member.mean(axis=0), error + 1 / 24_000)


@pytest.mark.parametrize("state", ["cracked", "spalled"])
def test_the_shares_match_a_direct_calculation(results, shares, state):
    name = f"{state}_share"
    assert_is_mean(results[name], results[f"{name}_stderr"], shares[state])
    sound = results.sel(share=0)
    assert_is_mean(*(sound[f"{name}_distribution{k}"] for k in ("", "_stderr")), shares[state] == 0)
    assert 0.2 < results[name][-1] < 0.9


def test_each_limit_is_reached_in_its_year(results, shares):
    for k, (state, share, allowed) in enumerate([("spalled", 0.3, 0.1), ("cracked", 0.1, 0.5)]):
        own, is_past = results.isel(limit=k), shares[state] >= share
        assert_is_mean(own.limit_probability, own.limit_probability_stderr, is_past)
        year = YEARS[np.argmax(is_past.mean(axis=0) > allowed)]
        assert own.limit_year_lower <= year <= own.limit_year_upper < own.limit_year_lower + 2


def test_durability_alone_has_no_pf_and_the_same_damage(results):
    whole = pitfield.run(slab({"run.samples": 6000}, collapse=True))
    assert "pf" not in results and results.converged == 1
    assert_agree(whole.sel(year=[15, 30]), results.sel(year=[15, 30]), "spalled_share")


def test_a_fixed_member_cracks_and_spalls_in_the_years_of_the_closed_form():
    fixed = {
        "member.cover": "32 mm",
        "initiation.initial_chloride": 2.5,  # it corrodes from the start
        "corrosion.uniform.rate": "0.005 mm/year",
        "cracking.model_error": 2,
    }
    results = pitfield.run(slab(fixed), samples=48)
    radius = 2 * (7.53 + 9.32 * 32 / 16) / 1e3
    for state, lost in (("cracked", radius), ("spalled", radius + 0.95 / 10)):
        np.testing.assert_allclose(results[f"{state}_share"], lost / 0.005 < YEARS, atol=1e-12)


def test_every_model_cracks_in_order_and_none_never_does():
    changes = {"cracking": CRACKING, "run.samples": 480, "run.years": 30}
    models = ["none", "uniform", "localised", "pit_pattern", "deepest_pit"]
    results = pitfield.compare(case("reference_beam", changes), models)
    assert (results.p_spalled <= results.p_cracked + 1e-12).all()
    assert (results.p_cracked <= results.p_initiated + 1e-12).all()
    share = results.cracked_share.sel(year=30)
    assert share.sel(model="none") == 0 and (share.drop_sel(model="none") > 0).all()
    assert share.sel(model="uniform") == share.sel(model="localised")


def test_a_limit_may_be_of_one_face():
    limit = {"state": "cracked", "share": "5 %", "face": "side", "beta": float(-ndtri(0.2))}
    changes = {"cracking": CRACKING | {"limits": [limit]}, "run.samples": 480}
    last = pitfield.run(case("girder", changes)).isel(year=-1, limit=0)
    classes = last.face_cracked_share_distribution.sel(face="side")
    at_least, at_most = (classes.sel(share=slice(low, 1)).sum() for low in (0.055, 0.045))
    assert 0 < at_least - 1e-9 <= last.limit_probability <= at_most + 1e-9


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cracking.opening": None}, "cracking.opening"),
        ({"cracking.spalling_width": "1 m"}, "spalling_width"),
        ({"cracking.limits.0.share": 10}, "percentage"),
        ({"cracking.limits.0.beta": 1}, "either probability or beta"),
        ({"cracking.limits.0.face": "top"}, "face"),
    ],
)
def test_wrong_input_is_refused(changes, message):
    with pytest.raises(pitfield.InputError, match=message):
        slab(changes)
