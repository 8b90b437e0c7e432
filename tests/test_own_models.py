"""Users' own functions in a member study: onset, loss and resistance."""

import pickle
from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import pitfield
from tests.helpers import AT_ONCE, CAPACITY, CASES, assert_agree, assert_within, case, simple_beam
from validation.surveys import answers
from validation.surveys.slab import Slab, Survey

BEAM = {"corrosion.model": "uniform", "member.element_length": "500 mm", "run.years": 40}
BEAM |= {"corrosion.uniform.rate.mean": 0.15}  # so that most failures are of corroded bars
GIRDER = {"corrosion.model": "uniform", "member.element_length": "1600 mm", "run.years": 50}
RUSTING = {
    "initiation": AT_ONCE,
    "corrosion": {"model": "uniform", "uniform": {"rate": "0.1 mm/year"}},
    "member.cover": {"dist": "normal", "mean": 40, "std": 4, "unit": "mm"},
}
LOAD = {"g": {"dist": "normal", "mean": 0.6 * CAPACITY, "std": 4, "unit": "kN/m"}}


def duracrete(
    cover,
    diffusion,
    ageing,
    reference_age,
    surface_chloride,
    critical_chloride,
    environment_factor=1.0,
    test_factor=1.0,
    curing_factor=1.0,
):
    aged = environment_factor * test_factor * curing_factor * diffusion * reference_age**ageing
    depth = 2 * special.erfcinv(np.maximum(critical_chloride, 0) / surface_chloride)
    age = ((cover / depth) ** 2 / aged) ** (1 / (1 - ageing))
    return np.where((surface_chloride > np.abs(critical_chloride)) & (aged > 0), age, np.inf)


def uniform(age, uniform_rate, bar_diameter):
    return 1 - np.maximum(1 - 2 * uniform_rate * age / bar_diameter, 0) ** 2


def block(force, force_depth, concrete_strength, width, flange_width, flange_thickness):
    stress = 0.85 * concrete_strength
    in_flange = np.minimum(force, stress * flange_width * flange_thickness)
    in_web = force - in_flange
    of_flange = in_flange * (force_depth - in_flange / (2 * stress * flange_width))
    return of_flange + in_web * (force_depth - flange_thickness - in_web / (2 * stress * width))


def truss(concrete_strength, width, depth, area, stirrup_force):
    size, ratio = np.minimum(1 + (200 / depth) ** 0.5, 2), np.minimum(area / width / depth, 0.02)
    stress = 0.18 * size * np.cbrt(100 * ratio * concrete_strength)
    concrete = width * depth * np.maximum(stress, 0.035 * size**1.5 * concrete_strength**0.5)
    strut = 0.6 * (1 - concrete_strength / 250) * concrete_strength * width
    cot = np.clip(strut / np.maximum(stirrup_force, 1e-9) - 1, 1, 6.25) ** 0.5
    by_truss = 0.9 * depth * np.minimum(stirrup_force * cot, strut / (cot + 1 / cot))
    return np.maximum(concrete, by_truss)


@pytest.fixture(scope="module")
def built_in():
    return pitfield.run(case("reference_beam", BEAM), samples=12_000, threads=1)


@pytest.mark.parametrize(
    "path, function",
    [("initiation", duracrete), ("corrosion", uniform), ("resistance.bending", block)],
)
def test_a_built_in_model_as_a_function_gives_the_same_pf(built_in, path, function):
    loaded = pitfield.load_case(case("reference_beam", BEAM), {f"{path}.function": function})
    own = pitfield.run(loaded, samples=12_000, threads=1)
    assert own.audit_passed and (own.pf_stderr < 0.04 * own.pf).all()
    assert_agree(own, built_in, "pf")
    assert f'function = "{function.__name__}"' in own.case


def test_a_girder_fails_in_the_very_same_samples():
    """Faces, layers, a flange, hogging and stirrups, with loads under which many fail."""
    heavy = GIRDER | {"run.method": "crude", "loads.model_error": 1.9}
    plain = case("girder", heavy | {"corrosion.uniform.rate.mean": 0.1})
    functions = {"corrosion": uniform, "resistance.bending": block, "resistance.shear": truss}
    loaded = pitfield.load_case(plain, {f"{k}.function": one for k, one in functions.items()})
    wanted, own = (pitfield.run(one, samples=600, threads=1) for one in (plain, loaded))
    assert (wanted.failure_mechanism[-1] > 0.01).all()
    np.testing.assert_allclose(own.failure_mechanism, wanted.failure_mechanism, atol=1.1 / 600)
    np.testing.assert_allclose(own.area_loss, wanted.area_loss, atol=1e-5)


def test_each_face_and_layer_gives_the_onset_its_own_inputs():
    plain = case("girder", GIRDER)
    shared = {key: plain.document["initiation"][key] for key in ("ageing", "surface_chloride")}
    shared |= {"diffusion": "150 mm2/a", "critical_chloride": 0.6, "reference_age": "28 d"}
    changes = {"initiation": shared | {"model": "duracrete"}}
    wanted = pitfield.simulate(pitfield.load_case(plain, changes), 20, years=1)
    changes = {"initiation": shared | {"function": duracrete}}
    own = pitfield.simulate(pitfield.load_case(plain, changes), 20, years=1)
    assert np.isfinite(own.onset).any(["sample", "y", "x"]).sum() > 2
    xr.testing.assert_allclose(own.onset, wanted.onset, rtol=1e-5)


def test_compare_has_it_beside_the_built_in_models():
    loaded = case("reference_beam", BEAM | {"corrosion.function": uniform, "corrosion.pits": None})
    results = pitfield.compare(loaded, samples=500, threads=1)
    assert list(results.model) == ["none", "uniform", "own"]
    np.testing.assert_allclose(results.pf_ratio.sel(model="own"), 1, atol=1e-3)
    assert results.pf_ratio.sel(model="none")[-1] < 0.5


def test_inputs_of_its_own_give_a_rare_pf_in_closed_form():
    """From year 4 on, the loss jumps to 0.3; the resistance is lognormal."""
    changes = {
        "inputs.start": 3.5,
        "inputs.log_strength": {"dist": "normal", "mean": 0, "std": 0.1},
        "initiation": {"function": lambda start: start - 1},
        "corrosion": {"function": lambda age, onset: 0.3 * (onset + age > 3.5)},
        "resistance.bending": {
            "function": lambda area, intact_area, log_strength: (
                2e6 * 20 * np.exp(log_strength) * area / intact_area
            )
        },
        "run.years": 6,
    }
    results = pitfield.run(simple_beam({"g": "11 kN/m"}, changes), samples=6000, threads=1)
    wanted = stats.norm.cdf(np.log(11 / 20 / np.where(results.year > 3, 0.7, 1)) / 0.1)
    assert wanted[0] < 1e-8 and (results.pf_stderr < 0.05 * wanted).all()
    assert_within(results.pf, wanted, results.pf_stderr)


@pytest.mark.parametrize("points", [None, [[0.3, 0.1], [3.0, 0.2]]])
def test_simulate_gives_a_functions_field_and_its_loss(points):
    field = {"model": "exponential", "length": "1 m"}
    changes = {
        "inputs.pace": {"dist": "lognormal", "mean": 0.02, "cov": 0.3, "field": field},
        "initiation": {"function": lambda cover, pace: cover * pace * 5, "model_error": 1.5},
        "corrosion": {"function": lambda age, pace: -np.expm1(-pace * age)},
        "cracking": {"opening": 10, "spalling_width": "1 mm", "first_crack": "0.2 mm"},
    }
    members = pitfield.simulate(simple_beam(LOAD, changes), 30, years=[5, 12], points=points)
    np.testing.assert_allclose(members.onset, 1.5 * 40 * 5 * members.pace, 1e-6)
    lost = -np.expm1(-members.pace * (members.year - members.onset).clip(0))
    assert lost.max() > 0.05 and abs(members.area_loss - lost).max() < 1e-6
    cracking = members.onset - 2 * np.log(1 - 2 * 0.2 / 20) / members.pace
    np.testing.assert_allclose(members.cracking, cracking, 1e-5)


def test_surveys_update_a_functions_inputs():
    slab, rng = Slab(columns=4, years=30), np.random.default_rng(2)
    member, cells = slab.members(1, rng), np.array([0, 3, 6])
    surveys = [Survey("half_cell", 12, cells), Survey("section_loss", 25, cells)]
    read = [(one, one.read(member, rng)) for one in surveys]
    document = slab.document([one.observation(slab, values) for one, values in read], False)
    changes = {"initiation.function": duracrete, "corrosion.function": uniform, "cracking": None}
    own = pitfield.simulate(pitfield.load_case(document, changes), 100, years=30)
    lost, loss = own.area_loss.values.reshape(100, -1), {"": lambda one: 1 - one.area_left(30)}
    wanted, error = answers.means(answers.weighed(slab, read, 96_000, rng), loss)[""]
    assert_within(lost.mean(axis=0), wanted, np.hypot(lost.std(axis=0) / 10, error))
    squares = {"": lambda one: (1 - one.area_left(30)[:, 0] - wanted[0]) ** 2}
    variance, error = answers.means(answers.weighed(slab, read, 96_000, rng), squares)[""]
    found = (lost[:, 0] - wanted[0]) ** 2
    assert_within(found.mean(), variance, np.hypot(found.std() / 10, error))
    assert found.mean() < slab.members(1000, rng).area_left(30)[:, 0].var() / 2


def faulty(first, fault):
    """A function of one input, such as "cover", with a name to be found in the message."""

    def my_model(cover=None, age=None, area=None):
        return fault({"cover": cover, "age": age, "area": area}[first])

    return my_model


@pytest.mark.parametrize(
    "path, first", [("initiation", "cover"), ("corrosion", "age"), ("resistance.bending", "area")]
)
@pytest.mark.parametrize(
    "fault, message",
    [
        (lambda x: {}["depth"], "raised KeyError: 'depth'"),
        (lambda x: 0.1 if x > 1 else 0.0, "raised ValueError: .* called with arrays"),
        (lambda x: np.nan * x, "returned NaN for .*cover|returned NaN for area"),
        (lambda x: np.ma.masked_greater(x, 0), "returned NaN"),
        (lambda x: 0.1, r"returned the shape \(\)"),
        (lambda x: x[:, None], r"returned the shape \(\d+, 1\)"),
        (lambda x: None, "returned None"),
        (lambda x: x > 1, "returned bool values"),
        (lambda x: np.random.default_rng().random(len(x)), "gave other values for the same"),
        (lambda x: np.full(len(x), len(x) / 1e7), "gave other values for the same"),
    ],
)
def test_a_faulty_function_is_named(path, first, fault, message):
    loaded = simple_beam(LOAD, RUSTING | {"run.method": "crude"})
    loaded = pitfield.load_case(loaded, {f"{path}.function": faulty(first, fault)})
    with pytest.raises(pitfield.InputError, match=f"^{path}.function: my_model ({message})"):
        pitfield.run(loaded, samples=500, threads=1)


@pytest.mark.parametrize(
    "path, function, message",
    [
        ("initiation", lambda cover: cover - 40, "returned -.* an age in years from 0"),
        ("corrosion", lambda age: 3 * age, "returned 3 for age = 1. .* from 0 to 1"),
        ("corrosion", lambda age: 0.1 * (age < 5), "falls with age, from 0.1 to 0 at age = 5"),
        ("resistance.bending", lambda area: np.inf * area, "returned inf"),
        ("resistance.bending", lambda area: 1e11 / area, "rises as steel is lost"),
        # It dips, and is back below its first value by the last year.
        ("resistance.bending", lambda area: 2e5 * area * (1 - (abs(area - 560) < 20) / 2), "rises"),
        # It is undefined only 3.75 standard deviations out, which plain samples would miss.
        ("initiation", lambda cover: 30 * np.sqrt(cover - 25), "returned NaN for cover = 2"),
    ],
)
def test_an_impossible_value_is_refused(path, function, message):
    loaded = pitfield.load_case(simple_beam(LOAD, RUSTING), {f"{path}.function": function})
    with pytest.raises(pitfield.InputError, match=f"^{path}.function: <lambda> {message}"):
        pitfield.run(loaded, samples=500, threads=1)


def test_a_rare_over_reinforced_section_gains_nothing_from_its_loss():
    """One in fifteen is so weak that the formula rises at first, as the built-in one does."""
    weak = {"dist": "lognormal", "mean": 7, "cov": 0.5, "unit": "MPa"}
    plain = simple_beam(LOAD, RUSTING | {"member.concrete_strength": weak, "run.method": "crude"})
    loaded = pitfield.load_case(plain, {"resistance.bending.function": block})
    wanted, own = (pitfield.run(one, samples=2000, threads=1).pf for one in (plain, loaded))
    assert wanted[0] > 0.03
    np.testing.assert_array_equal(own, wanted)


FIELD = {"dist": "normal", "mean": 1, "std": 1, "field": {"model": "gaussian", "length": "3 m"}}


@pytest.mark.parametrize(
    "name, changes, message",
    [
        ("marine_beam", {"initiation.function": lambda covr: 1}, 'Did you mean "cover"'),
        ("marine_beam", {"initiation.function": lambda *a, **k: 1}, "must name the inputs"),
        ("marine_beam", {"initiation.function": lambda k=1: 1}, "reads nothing of the case"),
        ("marine_beam", {"initiation.function": lambda age: 1}, 'reads "age"'),
        ("marine_beam", {"corrosion.model": "own"}, "corrosion.function is missing"),
        ("marine_beam", {"inputs.area": 1}, "inputs.area has the name of something"),
        ("marine_beam", {"inputs.k": "3 mm"}, "needs a plain number"),
        (
            "marine_beam",
            {"initiation.function": duracrete, "initiation.model": "duracrete"},
            "cannot go with model",
        ),
        (
            "marine_beam",
            {"resistance.bending.function": block, "corrosion.brittle_from": 0.2},
            "brittle_from cannot go with",
        ),
        ("quay_slab", {"initiation.function": lambda cover: 1}, "gives no profile"),
        ("girder", {"faces.top.initiation.function": duracrete}, "is one for all faces"),
        (
            "girder",
            {
                "inputs.k": FIELD,
                "corrosion.function": lambda age, k: 1,
                "resistance.bending.function": lambda force, k: 1,
            },
            "inputs.k is a field that each face draws anew",
        ),
    ],
)
def test_a_case_that_cannot_feed_its_function_is_refused(name, changes, message):
    with pytest.raises(pitfield.InputError, match=message):
        case(name, changes)


@pytest.mark.parametrize("table", ["initiation", "corrosion", "resistance.bending"])
def test_a_file_cannot_name_code(tmp_path, table):
    text = (CASES / "reference_beam.toml").read_text("utf-8")
    start = text.index(f"[{table}]\n") + len(table) + 3
    path = tmp_path / "beam.toml"
    path.write_text(
        text[:start] + 'function = "math.sqrt"' + text[text.index("\n", start) :], "utf-8"
    )
    with pytest.raises(
        pitfield.InputError, match=f"{table}.function can be given only from Python"
    ):
        pitfield.load_case(path)


def test_what_no_function_reads_is_told():
    changes = {"initiation.function": lambda cover, ageing: cover, "inputs.k": 1}
    note = next(one for one in case("marine_beam", changes).warnings if "No function" in one)
    assert "initiation.diffusion" in note and "inputs.k" in note and "ageing" not in note


def test_a_partial_keeps_what_it_has_bound():
    function = partial(lambda cover, ageing: cover * ageing, ageing=2.0)
    members = pitfield.simulate(case("marine_beam", {"initiation.function": function}), 3, years=1)
    assert abs(members.onset / members.cover - 2).max() < 1e-6


def test_a_checkpoint_is_of_one_function(tmp_path):
    settings = {"pace": 0.01}

    def run(function, samples, **options):
        loaded = simple_beam(LOAD, RUSTING | {"run.method": "crude"})
        loaded = pitfield.load_case(loaded, {"corrosion.function": function})
        return pitfield.run(loaded, samples=samples, threads=1, out=tmp_path, **options)

    def made(rare):
        return lambda age, cover: settings["pace"] * age * np.where(cover < rare, 2, 1)

    run(made(1.0), 500)
    assert run(made(1.0), 1000, resume=True).samples == 1000
    with pytest.raises(pitfield.InputError, match="cannot be resumed"):
        run(made(2.0), 2000, resume=True)  # no probe is that far out
    settings["pace"] = 0.02
    with pytest.raises(pitfield.InputError, match="cannot be resumed"):
        run(made(1.0), 2000, resume=True)  # the code is the same


def test_the_report_names_the_functions_from_the_file_alone(tmp_path):
    changes = {"initiation.function": duracrete, "corrosion.function": uniform}
    loaded = pitfield.load_case(case("reference_beam", BEAM | {"run.years": 10}), changes)
    assert pickle.loads(pickle.dumps(loaded.spec)).initiation.function.call is duracrete
    pitfield.run(loaded, samples=500, threads=1, out=tmp_path)
    pitfield.write_report(tmp_path / "results.nc", tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    for name in ("duracrete", "uniform"):
        assert f"own Python function {name}, which pitfield has not validated" in page
