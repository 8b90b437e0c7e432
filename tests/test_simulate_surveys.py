"""Equally likely members of a slab that cracks, and has been surveyed."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import pitfield
from pitfield.member import simulator
from pitfield.member.surveys import Surveyed
from tests.helpers import assert_within, case
from validation.surveys import answers
from validation.surveys.slab import Members, Slab, Survey

SLAB = Slab(columns=6)
PASSIVE = (
    Survey("half_cell", 20, np.array([0, 2, 5, 7, 10])),
    np.array([-170, -200, -330, -150, -190]),
)
STATES = {"onset": "corroding", "cracking": "cracked", "spalling": "spalled"}


def surveyed(*more):
    survey, readings = PASSIVE
    observations = [survey.observation(SLAB, readings), *more]
    return pitfield.load_case(SLAB.document(observations, collapse=False))


@pytest.mark.parametrize("points", [None, [[0.1, 0.1], [1.3, 0.25]]])
def test_cracking_follows_from_each_members_own_inputs(points):
    loaded = pitfield.load_case(SLAB.document([], collapse=False))
    members = pitfield.simulate(loaded, 20, years=50, points=points)
    plain = Members(members.cover, members.onset, members.uniform_rate)
    for name in ("cracking", "spalling"):
        np.testing.assert_allclose(members[name], plain.reaching(STATES[name]), 1e-5)


def test_only_the_outermost_layer_cracks_the_cover():
    girder = case("girder", {"cracking": {"opening": 10, "spalling_width": "1 mm"}})
    members = pitfield.simulate(girder, 30, points=[[8.0, 0.1], [3.0, 0.2]])
    assert np.isinf(members.cracking.sel(layer="inner")).all()
    assert np.isfinite(members.cracking.sel(layer="outer")).any()


def test_means_are_those_of_the_posterior_and_of_run():
    count, loaded = 600, surveyed()
    members = pitfield.simulate(loaded, count, years=25)
    results = pitfield.run(loaded, samples=1200, threads=1).sel(year=25)
    shares = {name: lambda one, s=state: one.reaching(s) < 25 for name, state in STATES.items()}
    exact = answers.means(
        answers.weighed(SLAB, [PASSIVE], 96_000, np.random.default_rng(1)), shares
    )
    for name, of_run in zip(STATES, ("p_initiated", "p_cracked", "p_spalled"), strict=True):
        found, (wanted, error) = (members[name] < 25).mean("sample").values.ravel(), exact[name]
        own = np.sqrt(wanted * (1 - wanted) / count)
        assert_within(found, wanted, np.hypot(own, error))
        value, error = (results[one].values.ravel() for one in (of_run, f"{of_run}_stderr"))
        assert_within(found, value, np.hypot(own, error))
    assert results.p_initiated_prior.mean() - results.p_initiated.mean() > 0.2
    drawn = members.critical_chloride.values  # a chain keeps a twelfth of its correlation
    alike = max(np.corrcoef(drawn[lag:], drawn[:-lag])[0, 1] for lag in range(1, 33))
    assert alike < 1 / 12 + 4 / count**0.5
    xr.testing.assert_equal(pitfield.simulate(loaded, 3, years=25), members.isel(sample=slice(3)))


def test_onsets_that_a_soft_likelihood_moves_stay_moved(monkeypatch):
    warmed, sharpen, before, after = simulator.warmed, Surveyed.sharpen, [], []

    def soft(*given):
        chains = warmed(*given)
        whole = chains.target.capped(np.inf)  # so that every member is kept
        return replace(chains, stepping=replace(chains.stepping, target=whole, is_exact=False))

    def watched(self, members, *given):
        before.append(members.onset[self.layer].copy())
        sharpen(self, members, *given)
        after.append(members.onset[self.layer])

    monkeypatch.setattr(simulator, "warmed", soft)
    monkeypatch.setattr(Surveyed, "sharpen", watched)
    on_grid = pitfield.simulate(surveyed(), 64, years=25).onset.values.reshape(64, -1)
    np.testing.assert_allclose(on_grid, np.vstack(after), 1e-6)
    assert np.abs(np.vstack(before) / on_grid - 1).max() > 0.1
    at_centres = pitfield.simulate(surveyed(), 64, points=SLAB.places / 1e3).onset
    np.testing.assert_allclose(at_centres, on_grid, 0.02)


def test_an_inspection_that_the_survey_rules_out_is_refused():
    seen = {"kind": "inspection", "year": 1, "found": True, "detection": 0.9, "false_alarm": 1e-6}
    with pytest.raises(
        pitfield.InputError, match="inspections are too unlikely, given the surveys"
    ):
        pitfield.simulate(surveyed(seen), 5)
