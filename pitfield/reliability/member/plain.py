"""One batch of a case that asks about durability alone. Nothing is rare, so nothing is shifted."""

from dataclasses import dataclass

import numpy as np

from pitfield.member.simulator import Simulator
from pitfield.reliability.member.chained import Walk
from pitfield.reliability.member.pool import Pool
from pitfield.reliability.member.problem import chunk_size
from pitfield.reliability.member.recording import NewRecorder, Weights
from pitfield.reliability.store import Store
from pitfield.reliability.tally import Totals
from pitfield.stochastic.streams import stream

_STREAM = 0


@dataclass(frozen=True)
class PlainPlan:
    simulator: Simulator
    recorder: NewRecorder
    store: Store
    walk: Walk | None  # with surveys


def run_plain_batch(plan: PlainPlan, index: int, count: int) -> tuple[Totals, int]:
    simulator, rng = plan.simulator, stream(plan.simulator.spec.run.seed, _STREAM, index)
    given, _, totals = plan.walk.taken(index, count, rng) if plan.walk else (None, None, {})
    recorders = [plan.recorder(simulator, model) for model in simulator.models]
    weights, pool = Weights(simulator.inspections.count), None
    if simulator.spec.run.method == "fast":
        far_out = dict.fromkeys(simulator.joint.random, np.array([-6.0, 6.0]))
        pool = Pool(simulator, far_out, index, plan.store)

    size = chunk_size(simulator)
    for first in range(0, count, size):
        rows = np.arange(first, min(first + size, count))
        positions = given.positions[given.of_sample[rows]] if given else None
        members, read = simulator.sample_given_readings(len(rows), rng, positions)
        chances = simulator.inspections.likelihoods(members)
        weight = read * chances.prod(axis=1)
        weights.add(read, chances, weight)
        for recorder, losses in zip(recorders, simulator.losses(members, rng, pool), strict=True):
            recorder.add(members, losses, weight)
    for model, recorder in zip(simulator.models, recorders, strict=True):
        own = weights.totals() | recorder.totals()
        totals |= {f"{model}/{name}": pair for name, pair in own.items()}
    return totals, count
