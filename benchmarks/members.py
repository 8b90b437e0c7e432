"""How the member engine scales with threads, models, samples and cells."""

import json
from functools import partial

import numpy as np

import pitfield
from benchmarks.measuring import Rows, case, process, side_by_side
from pitfield.member.simulator import Simulator

_PATTERNED = ("localised", "pit_pattern")


def threads() -> Rows:
    beam = case("reference_beam", {"run.samples": 100_000})
    pitfield.run(beam, samples=100)
    one, two = side_by_side(
        lambda: pitfield.run(beam, threads=1), lambda: pitfield.run(beam, threads=2)
    )
    yield (
        "Two threads against one, 100,000 samples",
        f"{two:.1f} s; {one:.1f} s",
        f"{one / two:.2f} times as fast",
    )


def random_numbers() -> Rows:
    yield _against_random_numbers("uniform", 0)
    yield _against_random_numbers("pit_pattern", 156 * 380 * 3 // 512)


def _against_random_numbers(model: str, uniforms: int) -> tuple[str, str, str]:
    """`uniforms` are a sample's share of the numbers that place and size the pits of its pool."""
    count, rng = 100_000, np.random.default_rng(1)
    beam = case("reference_beam", {"corrosion.model": model, "run.samples": count})
    normals = np.empty((1000, Simulator(beam.spec, (model,)).joint.size))
    others = np.empty((1000, 12 + uniforms))
    ours, bare = side_by_side(
        lambda: pitfield.run(beam, threads=1),
        lambda: [
            (rng.standard_normal(out=normals), rng.random(out=others)) for _ in range(count // 1000)
        ],
        repeats=3,
    )
    return (
        f"A sample with `{model}`, against NumPy drawing its random numbers",
        f"{ours / count * 1e6:.0f} µs; {bare / count * 1e6:.1f} µs",
        f"{ours / bare:.0f} times the cost",
    )


def comparison() -> Rows:
    beam = case("reference_beam", {"run.samples": 50_000})
    five, single = side_by_side(lambda: pitfield.compare(beam), lambda: pitfield.run(beam))
    yield (
        "`compare` of five models against one run, 50,000 samples",
        f"{five:.1f} s; {single:.1f} s",
        f"{five / single:.1f} runs",
    )


def localised() -> Rows:
    for changes, what in (
        ({"run.samples": 50_000}, "50,000 samples"),
        ({}, "to 2 % in every year"),
    ):
        beams = (case("reference_beam", changes | {"corrosion.model": one}) for one in _PATTERNED)
        calls = [partial(pitfield.run, beam, threads=1) for beam in beams]
        ours, theirs = side_by_side(*calls, repeats=3)
        yield (
            f"`localised` against `pit_pattern`, {what}",
            f"{ours:.1f} s; {theirs:.1f} s",
            f"{ours / theirs:.2f} times the cost",
        )


def memory() -> Rows:
    few, many = (
        process("reference_beam", f"run.samples={count}", repeats=1) for count in (30_000, 300_000)
    )
    yield (
        "Memory with 300,000 samples against 30,000",
        f"{many.megabytes:.0f} MB; {few.megabytes:.0f} MB",
        f"{many.megabytes / few.megabytes:.2f} times",
    )


def marine_beam() -> Rows:
    for cover in (45, 75):
        run = process("marine_beam", f"member.cover.mean={cover}")
        results = run.results
        first_failures = np.diff(results.pf, prepend=0).min()
        yield (
            f"Marine beam, {cover} mm cover, to 5 % in each of 200 annual probabilities",
            f"{run}; {int(results.samples):,} samples; worst error {float(results.worst_cov):.1%}",
            f"counting would take {1 / first_failures / 0.05**2:.1e} samples",
        )


def girder() -> Rows:
    pits = case("reference_beam").document["corrosion"]["pits"]
    pitted = ["member.bars_corrode=separately", "corrosion.model=pit_pattern"]
    pitted += [f"corrosion.pits={_inline(pits)}"]
    for label, settings, repeats in (
        ("", [], 3),
        (", with pit patterns on separate bars", pitted, 1),
    ):
        run = process("girder", *settings, repeats=repeats)
        yield f"Girder to 5 % in each of 70 annual probabilities{label}", str(run), run.outcome


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}={_inline(one)}" for key, one in value.items()) + "}"
    return json.dumps(value)


def deck() -> Rows:
    run = process("bridge_deck")
    yield "Bridge deck to 5 % in every year", str(run), run.outcome
