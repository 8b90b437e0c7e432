import pytest

import pitfield
from pitfield.case import bundled
from pitfield.case.listing import list_inputs
from tests.helpers import CASES, SITE, case

TEXT = (CASES / "reference_beam.toml").read_text("utf-8")
FIELDS = ["member.cover", "initiation.diffusion", "initiation.surface_chloride"]
CONTRADICTORY = [
    {"between": [FIELDS[i], FIELDS[j]], "rho": rho}
    for i, j, rho in ((0, 1, 0.9), (0, 2, 0.9), (1, 2, -0.9))
]


def understood(loaded):
    return loaded.title, list_inputs(loaded.spec)


@pytest.mark.parametrize(
    "changes, message",
    [
        (
            {"member.cover.field.lenght": "2 m"},
            'member.cover.field.lenght is not a known key. Did you mean "length"?',
        ),
        (
            {"initiation.diffusion.unit": "mm/year"},
            'initiation.diffusion is in "mm/year" but needs an area per time',
        ),
        ({"member.span": 5}, "member.span needs a unit. Write it in quotes"),
        ({"member.span": "5 parsec"}, 'member.span has the unknown unit "parsec"'),
        ({"member.span": "5,5 m"}, 'Use a decimal point only: "5.5 m"'),
        ({"member.span": "5 m^9^9^9^9"}, "unknown unit"),
        ({"member.width": "-300 mm"}, "member.width must be above 0"),
        ({"member.height.mean": -500}, "member.height.mean must be above 0"),
        ({"member.height.mean": float("nan")}, "must be a finite number"),
        ({"member.bars": 2.5}, "member.bars must be a whole number"),
        ({"member.bars_per_strip": 2}, "must divide the 3 bars"),
        ({"initiation.ageing.cov": 2}, "initiation.ageing is an impossible beta distribution"),
        ({"member.span": "5.03 m"}, "not a multiple of the element length"),
        ({"correlations": CONTRADICTORY}, "not positive definite"),
        (
            {"correlations": [{"between": ["member.cover", "member.height"], "rho": 0.5}]},
            "joins a field to a plain",
        ),
        (
            {"correlations": [{"between": ["member.covr", "member.height"], "rho": 0.5}]},
            'Did you mean "member.cover"',
        ),
        ({"corrosion.model": "pitting_factor"}, "corrosion.pitting_factor is missing"),
        (
            {"initiation": case("carbonating_beam").document["initiation"]},
            "carbonation does not pit",
        ),
        ({"initiation.critical_chloride": "1 kg/m3"}, "as surface_chloride is"),
        ({"loads.actions.transient.renewal": "6 month"}, "whole number of years"),
        ({"member.span.mean": 5}, "member.span is a single value"),
        ({"site": SITE | {"crs": "EPSG:99999"}}, "is not a known coordinate system"),
        ({"site": SITE | {"crs": "EPSG:4326"}}, "is in degrees"),
        (
            {"loads.effects": "two_span_effects.csv", "member.span": "12 m"},
            "does not cover the span",
        ),
        ({"loads.effects": "nothing.csv"}, "nothing.csv: cannot be read"),
        ({"format": 2, "something": "new"}, "format 2"),
        ({"run.years": 100_000}, "run.years is over the limit"),
        ({"member.element_length": "0.001 mm"}, "Use longer elements"),
        ({"member.bars": 9000, "run.map_years": [*range(1, 50)]}, "cells × years"),
        ({"corrosion.pits.shape": 0.2, "corrosion.pits.threshold": "0 mm"}, "pits per element"),
    ],
)
def test_bad_input_is_named_with_its_cause(changes, message):
    with pytest.raises(pitfield.InputError) as caught:
        case("reference_beam", changes)
    assert message in str(caught.value)
    assert str(caught.value).startswith(str(CASES / "reference_beam.toml"))


def test_all_errors_come_together():
    with pytest.raises(pitfield.InputError) as caught:
        case(
            "reference_beam",
            {"member.span": 5, "member.height.dist": "normall", "run.yeers": 3, "run.years": None},
        )
    assert [line.split()[1] for line in str(caught.value).splitlines()] == [
        "member.span",
        "member.height.dist",
        "run.yeers",
    ]


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"member.bars": 12}, "over-reinforced"),
        (
            {"member.yield_strength": {"dist": "normal", "mean": 500, "cov": 0.3, "unit": "MPa"}},
            "is 0 or less",
        ),
        ({"site": SITE | {"origin": [5463000, 155000]}}, "swapped"),
        ({"member.element_length": "1 m"}, "4.0% too low"),
    ],
)
def test_doubtful_input_gets_a_warning(changes, message):
    assert message in " ".join(case("reference_beam", changes).warnings)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_files_as_people_save_them(tmp_path, encoding):
    text = (
        TEXT.replace(" um", " µm")
        .replace("mm^2/year", "mm²/yr")
        .replace("MPa", "N/mm2")
        .replace("\n", "\r\n")
    )
    (tmp_path / "saved.toml").write_bytes(text.encode(encoding))
    assert understood(pitfield.load_case(tmp_path / "saved.toml")) == understood(
        case("reference_beam")
    )


@pytest.mark.parametrize(
    "old, new, mend",
    [
        ('span = "5 m"', "span = “5 m”", 'span = "5 m"'),
        ("shape = -0.513", "shape = -0,513", "shape = -0.513"),
        ("cov = 0.17, unit", "cov = 0,17, unit", "cov = 0.17"),
        ('span = "5 m"', "span = 5 m", 'span = "5 m"'),
    ],
)
def test_slips_of_typing_get_their_line_and_their_mend(tmp_path, old, new, mend):
    (tmp_path / "typed.toml").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(pitfield.InputError) as caught:
        pitfield.load_case(tmp_path / "typed.toml")
    assert f"line {TEXT[: TEXT.index(old)].count(chr(10)) + 1} " in str(
        caught.value
    ) and mend in str(caught.value)


@pytest.mark.parametrize(
    "path, spellings",
    [
        ("initiation.temperature", ["282.15 K", "9 degC", "9 °C", "48.2 degF"]),
        (
            "initiation.diffusion",
            ["31.5576 mm2/a", "1e-12 m^2/s", "1e-8 cm² s⁻¹", "31.5576 MM2/YR"],
        ),
        ("member.yield_strength", ["280 N/mm2", "0.28 GPa", "280 MN/m^2", "280mpa"]),
        ("initiation.surface_chloride", [2.8, "2.8 %", "2.8 % of binder", "2.8 wt% cement"]),
        (
            "member.cover",
            [
                {"dist": "normal", "mean": "2 in", "std": "5 mm"},
                {"dist": "normal", "mean": 5.08, "std": 0.5, "unit": "cm"},
            ],
        ),
    ],
)
def test_spellings_of_units(path, spellings):
    laws = [case("marine_beam", {path: one}).spec.variables[path].distribution for one in spellings]
    for law in laws[1:]:
        assert (law.mean, law.std) == pytest.approx((laws[0].mean, laws[0].std), rel=1e-12)


def test_setting_a_scatter_replaces_its_other_form():
    assert case("marine_beam", {"member.cover.cov": 0.2}).spec.member.cover.distribution.std == 9


def test_extending_a_case(tmp_path):
    (tmp_path / "base.toml").write_text(TEXT, "utf-8")
    (tmp_path / "new.toml").write_text('extends = "base.toml"\n[member.cover]\nstd = 4\n')
    assert understood(pitfield.load_case(tmp_path / "new.toml")) == understood(
        case("reference_beam", {"member.cover.std": 4})
    )
    (tmp_path / "base.toml").write_text('extends = "new.toml"')
    with pytest.raises(pitfield.InputError, match="circle"):
        pitfield.load_case(tmp_path / "new.toml")


@pytest.mark.parametrize(
    "text, message",
    [
        ("#" * 2_000_000, "over the limit"),
        ("a." * 400_000 + "a = 1", "deep"),
        ("a = " + "[" * 100_000, "TOML"),
        ("", "empty"),
        ("\0\1\2abcdefghijk", "not a text file"),
    ],
    ids=range(5),
)
def test_unreasonable_files_are_refused(tmp_path, text, message):
    (tmp_path / "odd.toml").write_text(text)
    with pytest.raises(pitfield.InputError, match=message):
        pitfield.load_case(tmp_path / "odd.toml")


@pytest.mark.parametrize("name", bundled.titles())
def test_every_bundled_case_runs_where_it_is_written_out(tmp_path, name):
    written = bundled.write_out(name, tmp_path)[0]
    spec = pitfield.load_case(written).spec
    years = min(spec.run.years or 1, max(getattr(spec, "survived", 0) + 1, 6))
    results = pitfield.run(pitfield.load_case(written, {"run.years": years}), samples=100)
    assert results.pf.isel(year=-1).notnull().any()
    written.write_text("changed by the user")
    with pytest.raises(pitfield.InputError, match="exists already"):
        bundled.write_out(name, tmp_path)
