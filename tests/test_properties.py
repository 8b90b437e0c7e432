"""What holds for every valid case, and for every damaged input."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pitfield
from pitfield.case.common import leaves
from pitfield.case.corrosion import MODELS
from tests.helpers import CASES, case

BASE = case("marine_beam", {"corrosion.pits": case("reference_beam").document["corrosion"]["pits"]})
members = st.fixed_dictionaries(
    {
        "member.span": st.sampled_from([4, 10, 16]).map(lambda span: f"{span} m"),
        "member.element_length": st.sampled_from(["500 mm", "1 m", "2 m"]),
        "member.bars": st.sampled_from([2, 4]),
        "member.bars_per_strip": st.sampled_from([1, 2]),
        "member.bars_corrode": st.sampled_from(["together", "separately"]),
        "member.cover.mean": st.integers(5, 70),
        "member.bar_diameter.mean": st.integers(16, 40),
        "initiation.diffusion.cov": st.sampled_from([0, 0.2, 0.6]),
        "corrosion.model": st.sampled_from([one for one in MODELS if one != "own"]),
        "corrosion.pitting_factor.rate": st.sampled_from(["0 mm/a", "0.5 mm/a"]),
        "corrosion.uniform.rate.mean": st.sampled_from([0.05, 3.0]),
        "loads.actions.variable.renewal": st.sampled_from([None, "1 year", "3 year"]),
        "run.years": st.integers(1, 9),
        "run.method": st.sampled_from(["fast", "crude"]),
        "run.samples": st.sampled_from([2, 60]),
    }
)
odd_values = st.sampled_from(
    [
        None,
        0,
        -1,
        1,
        0.5,
        3,
        1e-300,
        1e29,
        10**400,
        float("inf"),
        True,
        "",
        "x",
        "0 m",
        "1e29 m",
        "1e-29 mm",
        "5 year",
        "1 %",
        [],
        [1, 2],
        {},
        {"dist": "beta"},
        {"dist": "weibull", "mean": 1, "cov": 4.9},
    ]
)


def damaged(data, text):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        patch = data.draw(st.text("0123456789.,;-e\"'[]{}()=#*/^ \n\tµ%ax\0", max_size=4))
        text = text[:start] + patch + text[start + data.draw(st.integers(0, 12)) :]
    return text


@settings(max_examples=25)
@given(members)
def test_probabilities_of_valid_members(changes):
    results = pitfield.run(pitfield.load_case(BASE, changes))
    for name in ("pf", "pf_section", "p_initiated", "area_loss"):
        values = results[name].values
        assert ((values >= 0) & (values <= 1)).all() and (
            np.diff(values, axis=0) >= -1e-12
        ).all(), name
    np.testing.assert_allclose(results.failure_location.sum(["x", "y"]), results.pf, rtol=1e-9)
    assert np.isfinite(results.pf_stderr).all()


@settings(max_examples=8)
@given(members)
def test_equivalent_units_give_the_same_answer(changes):
    changes |= {"corrosion.model": "uniform", "run.samples": 60}
    other = {
        "member.height": "0.875 m",
        "member.width": "37.5 cm",
        "initiation.temperature": "8.85 degC",
    }
    other |= {"loads.actions.permanent.mean": "10000 N/m", "initiation.reference_age": "4 week"}
    first, second = (pitfield.run(pitfield.load_case(BASE, changes | one)) for one in ({}, other))
    np.testing.assert_allclose(first.pf, second.pf, rtol=1e-5)


@settings(max_examples=8)
@given(members, st.integers(1, 30))
def test_more_cover_never_starts_corrosion_sooner(changes, extra):
    changes |= {"run.method": "crude", "corrosion.model": "uniform", "run.samples": 60}
    deeper = {"member.cover.mean": changes["member.cover.mean"] + extra}
    thin, thick = (pitfield.run(pitfield.load_case(BASE, changes | one)) for one in ({}, deeper))
    assert (thick.p_initiated <= thin.p_initiated).all() and (
        thick.realisation_onset >= thin.realisation_onset
    ).all()


@pytest.mark.parametrize("name", ["reference_beam", "marine_beam", "strauss_carbonation"])
@settings(max_examples=80)
@given(data=st.data())
def test_any_value_anywhere_is_refused_or_runs(name, data):
    base = case(name, {"run.years": 2})
    paths = sorted(
        {
            ".".join(path.split(".")[:depth])
            for path, _ in leaves(base.document)
            for depth in (1, 2, 3, 4)
        }
    )
    changes = {data.draw(st.sampled_from(paths)): data.draw(odd_values)}
    with suppress(pitfield.InputError):
        results = pitfield.run(pitfield.load_case(base, changes), samples=2)
        assert results.pf.notnull().all() or "NaN" in results.attrs["warnings"]


@settings(max_examples=200)
@given(data=st.data())
def test_damaged_cases_get_a_message(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_text(damaged(data, (CASES / "marine_beam.toml").read_text("utf-8")), "utf-8")
    try:
        assert pitfield.load_case(path).spec.run.years >= 1
    except pitfield.InputError as error:
        assert str(error).startswith(str(path))


@settings(max_examples=150)
@given(data=st.data())
def test_damaged_tables_get_a_message(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(damaged(data, (CASES / "quay_cores.csv").read_text()[:390]), "utf-8")
    try:
        assert pitfield.fit_chloride(path).table["diffusion [mm^2/year]"].max() > 0
    except pitfield.InputError as error:
        assert str(error).startswith(str(path))


@settings(max_examples=150)
@given(data=st.data())
def test_damaged_expressions_get_a_message(data):
    base = case("chloride_point", {"run.years": 2})
    text = damaged(data, base.document["limit_state"]["expression"])
    try:
        results = pitfield.run(
            pitfield.load_case(base, {"limit_state.expression": text}), samples=10
        )
        assert (results.pf.notnull() | (results.status > 0)).all()
    except pitfield.InputError as error:
        assert "limit_state" in str(error) or "variables" in str(error)
