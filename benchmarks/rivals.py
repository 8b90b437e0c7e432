"""Time to a given error, against NumPy, against counting failures and against OpenTURNS."""

import math
from collections.abc import Callable

import numpy as np
import openturns as ot
from scipy import special

import pitfield
from benchmarks import numpy_beam
from benchmarks.measuring import Rows, case, process, side_by_side
from pitfield.arrays import Array
from pitfield.reliability.scheduling import single_threaded_blas


def reference_beam() -> Rows:
    beam = case("reference_beam", {"run.target_cov": 0.01})
    results = pitfield.run(beam)
    samples, to_one, to_quarter = int(results.samples), [], []

    def whole_processes() -> None:
        seed = f"run.seed={len(to_one) + 1}"
        to_one.append(process("reference_beam", "run.target_cov=0.01", seed, repeats=1))
        to_quarter.append(process("reference_beam", "run.target_cov=0.0025", seed, repeats=1))

    process("reference_beam", "run.samples=48", repeats=1)  # compiles what only the command needs
    with single_threaded_blas():
        pf, error, needed, plain = numpy_beam.solve(0.01, whole_processes)
        rng = np.random.default_rng(2)
        (alike,) = side_by_side(lambda: numpy_beam.batch(rng, 512, 156), repeats=3)
    whole, fine = (np.mean([run.seconds for run in runs]) for runs in (to_one, to_quarter))
    yield (
        "Reference beam to 1 % in every year, against NumPy on one core",
        f"{whole:.1f} s, {to_one[0].megabytes:.0f} MB, {samples:,} samples; "
        f"{plain:.0f} s, {needed:,} samples, {pf[-1]:.2e} ± {error:.1%}",
        f"{plain / whole:.1f} times as fast",
    )
    yield (
        "The same to 0.25 %, with NumPy's time scaled by the square of the error",
        f"{fine:.1f} s, {to_quarter[0].outcome}; {16 * plain:,.0f} s",
        f"{16 * plain / fine:.0f} times as fast",
    )
    yield (
        "The same to 1 %, compiling first",
        str(process("reference_beam", "run.target_cov=0.01", repeats=1, cold=True)),
        "",
    )

    two, one = side_by_side(
        lambda: pitfield.run(beam, threads=2), lambda: pitfield.run(beam, threads=1)
    )
    yield (
        "The call alone to 1 %, on two threads and on one",
        f"{two:.1f} s; {one:.1f} s",
        f"{plain / two:.0f} and {plain / one:.0f} times as fast",
    )
    alike *= samples / 512
    yield (
        "One thread, against NumPy with as many samples and patterns",
        f"{one:.1f} s; {alike:.0f} s",
        f"{alike / one:.0f} times as fast",
    )

    crude = case("reference_beam", {"run.method": "crude"})
    (counting,) = side_by_side(lambda: pitfield.run(crude, samples=1000, threads=2), repeats=1)
    counted = float((1 - results.pf[0]) / results.pf[0]) / 0.01**2
    yield (
        "The call, against counting failures with fresh pits",
        f"{two:.1f} s; {counted:.1e} samples at {counting:.1f} ms, extrapolated",
        f"{counting / 1000 * counted / two:.0e} times as fast",
    )


def rare_event_methods() -> Rows:
    """OpenTURNS gets the easier task: year 50 alone. Its time is scaled to an error of 1 %."""
    beam = case("reference_beam", {"corrosion.model": "uniform", "run.target_cov": 0.01})
    pf = float(pitfield.run(beam).pf[-1])
    (ours,) = side_by_side(lambda: pitfield.run(beam, threads=1))

    def margins(sample: ot.Sample) -> Array:
        parts = np.array_split(np.asarray(sample), max(len(sample) // 64, 1))
        size = numpy_beam.MEMBER_SIZE
        spare = [
            numpy_beam.spare_load(u[:, :size]) - numpy_beam.yearly_loads(u[:, size:]) for u in parts
        ]
        return np.concatenate(spare).min(axis=1, keepdims=True)

    size = numpy_beam.MEMBER_SIZE + 60
    inputs = ot.RandomVector(ot.JointDistribution([ot.Normal()] * size))
    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(ot.PythonFunction(size, 1, func_sample=margins), inputs),
        ot.Less(),
        0.0,
    )
    methods = {
        "subset simulation": ot.SubsetSampling(event),
        "cross-entropy sampling": ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.1),
        "Monte Carlo": ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment()),
    }
    for name, method in methods.items():
        ot.RandomGenerator.SetSeed(1)
        method.setBlockSize(1000)
        method.setMaximumOuterSampling(100 if name == "Monte Carlo" else 20)
        method.setMaximumCoefficientOfVariation(0.0)
        ot.Log.Show(ot.Log.NONE)
        with single_threaded_blas():
            (seconds,) = side_by_side(method.run, repeats=1)
        found, cov = (
            method.getResult().getProbabilityEstimate(),
            method.getResult().getCoefficientOfVariation(),
        )
        scaled = seconds * (cov / 0.01) ** 2
        yield (
            f"Uniform corrosion to 1 % on one thread, against OpenTURNS' {name}",
            (
                f"{ours:.1f} s for {pf:.2e}; {seconds:.0f} s for {found:.2e} ± {cov:.0%}, so "
                f"{scaled:,.0f} s"
            ),
            f"{scaled / ours:,.0f} times as fast",
        )


def _front(
    cover: Array,
    c_crit: Array,
    c_s: Array,
    k_t: Array,
    d_rcm: Array,
    k_e: Array,
    k_c: Array,
    n: Array,
    t: Array,
) -> Array:
    spread = k_t * k_e * k_c * d_rcm * (0.0767123 / t) ** n * t
    return cover - 2 * special.erfinv(1 - c_crit / c_s) * np.sqrt(spread)


def point_curves() -> Rows:
    typed = case("chloride_point", {"run.methods": ["form", "breitung", "tvedt"]})
    given = pitfield.load_case(typed, {"limit_state.function": _front, "variables.t_0": None})
    names = ["cover", "c_crit", "c_s", "k_t", "d_rcm", "k_e", "k_c", "n"]
    laws = [typed.spec.variables[name].distribution for name in names]
    joint = ot.JointDistribution([ot.Normal(law.mean, law.std) for law in laws])

    def in_python(t: int) -> ot.Function:
        return ot.PythonFunction(8, 1, func_sample=lambda x: _front(*np.asarray(x).T, t)[:, None])  # type: ignore[call-arg, arg-type]

    # Its symbolic functions have no erfinv, so that part is Winitzki's approximation.
    log = "log(1 - (1 - c_crit / c_s)^2)"
    middle = f"({2 / (math.pi * 0.147)} + {log} / 2)"
    inverse = f"sqrt(sqrt({middle}^2 - {log} / 0.147) - {middle})"
    spread = "k_t * k_e * k_c * d_rcm * (0.0767123 / t)^n * t"
    formula = ot.SymbolicFunction([*names, "t"], [f"cover - 2 * {inverse} * sqrt({spread})"])

    def symbolic(t: int) -> ot.Function:
        return ot.ParametricFunction(formula, [8], [t])

    def curve(function: Callable[[int], ot.Function]) -> Array:
        indices, start = [], joint.getMean()
        for year in range(100, 0, -1):  # each search starts from the last design point
            solver = ot.AbdoRackwitz()
            solver.setStartingPoint(start)
            margin = ot.CompositeRandomVector(function(year), ot.RandomVector(joint))
            sorm = ot.SORM(solver, ot.ThresholdEvent(margin, ot.Less(), 0.0))
            sorm.run()
            result = sorm.getResult()
            start = result.getPhysicalSpaceDesignPoint()
            indices.append(
                [
                    result.getHasoferReliabilityIndex(),
                    result.getGeneralisedReliabilityIndexBreitung(),
                    result.getGeneralisedReliabilityIndexTvedt(),
                ]
            )
        return np.transpose(indices[::-1])

    for label, ours, theirs in (
        ("the same Python function", given, in_python),
        ("symbolic functions", typed, symbolic),
    ):
        gap = np.abs(curve(theirs) - pitfield.run(ours).beta).max()
        times = side_by_side(lambda: pitfield.run(ours), lambda: curve(theirs))  # noqa: B023
        yield (
            f"100 years of FORM and SORM, against OpenTURNS with {label}",
            f"{times[0] * 1e3:.0f} ms; {times[1] * 1e3:.0f} ms; β differs by {gap:.1g}",
            f"{times[1] / times[0]:.0f} times as fast",
        )
