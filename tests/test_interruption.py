"""Ctrl-C, kills and clusters change nothing in the result."""

import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

import pitfield
from pitfield.reliability import parcels, scheduling
from pitfield.reliability.member import pool, solve
from pitfield.reliability.point.limit_state import LimitState
from pitfield.studies import in_turn, member
from pitfield.studies.run import solved
from tests.helpers import CASES, COMMAND, case, command

SHORT = {"run.years": 12}


def interrupt_at(share):
    def progress(doing, done):
        if done and done >= share:
            signal.raise_signal(signal.SIGINT)

    return progress


def test_ctrl_c_writes_partial_results_and_resumes(tmp_path):
    beam = case("reference_beam", SHORT)
    whole = pitfield.run(beam, out=tmp_path)
    with pytest.raises(pitfield.Interrupted):
        pitfield.run(beam, out=tmp_path, progress=interrupt_at(0.3))
    partial = pitfield.open_results(tmp_path)
    assert partial.attrs["status"] == "partial" and 0 < partial.samples < whole.samples
    assert pitfield.open_results(tmp_path / "results.previous.nc").identical(whole)
    assert pitfield.run(beam, out=tmp_path, resume=True).identical(whole)


def test_resuming_to_a_tighter_error_but_not_another_case(tmp_path):
    loose = case("marine_beam", {"run.years": 5})
    first, counts = pitfield.run(loose, out=tmp_path), []
    tight = pitfield.load_case(loose, {"run.target_cov": 0.7 * first.worst_cov.item()})
    resumed = pitfield.run(
        tight, out=tmp_path, resume=True, progress=lambda doing, _: counts.append(doing)
    )
    assert resumed.samples > first.samples and resumed.identical(pitfield.run(tight))
    assert f"{first.samples.item():,} samples" not in counts
    for changes in ({"member.cover.mean": 46}, {"run.seed": 2}):
        with pytest.raises(pitfield.InputError, match="cannot be resumed"):
            pitfield.run(pitfield.load_case(tight, changes), out=tmp_path, resume=True)
    assert pitfield.open_results(tmp_path).identical(resumed)


def test_a_changed_table_is_a_changed_case(tmp_path):
    table = tmp_path / "effects.csv"
    changes = {"loads.effects": str(table), "corrosion.model": "none", "run.samples": 50} | SHORT
    table.write_text("x [m],moment [m2]\n0,3\n5,3\n")
    pitfield.run(case("reference_beam", changes), out=tmp_path)
    table.write_text("x [m],moment [m2]\n0,3\n5,4\n")
    with pytest.raises(pitfield.InputError, match="cannot be resumed"):
        pitfield.run(case("reference_beam", changes), out=tmp_path, resume=True)


def test_an_interrupted_sweep_resumes(tmp_path):
    arguments = (
        case("marine_beam", SHORT | {"run.samples": 500}),
        {"member.cover.mean": [40, 50, 60]},
    )
    with pytest.raises(pitfield.Interrupted) as caught:
        pitfield.sweep(*arguments, out=tmp_path, progress=interrupt_at(0.5))
    assert caught.value.results.pf[:, -1].isnull().values.tolist() == [False, False, True]
    assert pitfield.sweep(*arguments, out=tmp_path, resume=True).identical(
        pitfield.sweep(*arguments)
    )


def test_a_killed_run_resumes_to_the_same_result(tmp_path):
    words = [
        "run",
        CASES / "marine_beam.toml",
        "--out",
        tmp_path,
        "--no-report",
        "--set",
        "run.years=40",
    ]
    process = subprocess.Popen(
        [*COMMAND, *words, "--samples", "1000000000", "--threads", "1"], stderr=subprocess.DEVNULL
    )
    try:
        deadline = time.monotonic() + 200
        while not (tmp_path / "checkpoints" / "run.npz").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
    finally:
        process.kill()
        process.wait()
    with np.load(tmp_path / "checkpoints" / "run.npz") as stored:
        samples = int(stored["counts"][1]) + 30 * int(stored["batch_size"])
    assert command(*words, "--samples", samples, "--resume", "--threads", 2).returncode == 0
    assert pitfield.open_results(tmp_path).identical(
        pitfield.run(case("marine_beam", {"run.years": 40}), samples=samples)
    )


def test_a_cluster_gives_the_local_result_even_when_a_worker_is_killed(tmp_path):
    beam = case("reference_beam", SHORT)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(doing, done):
            if done and done > 0.2 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        remote = pitfield.compare(beam, client=client, progress=kill_one)
        assert not victims and remote.identical(pitfield.compare(beam))
        words = [
            "--vary",
            "variables.diameter=12,16",
            "--out",
            tmp_path,
            "--no-report",
            "--samples",
            5000,
        ]
        done = command(
            "sweep", CASES / "strauss_anchor.toml", *words, "--scheduler", cluster.scheduler_address
        )
        assert done.returncode == 0, done.stderr
    local = pitfield.sweep(case("strauss_anchor"), {"variables.diameter": [12, 16]}, samples=5000)
    assert pitfield.open_results(tmp_path).identical(local)


def test_a_worker_that_joins_late_with_another_source_stops_the_run():
    def alter():
        parcels._release = lambda: "1.1.0 (edited)"

    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        batches = scheduling.on_cluster(pow, 2, ((k,) for k in range(100_000)), client)
        assert next(batches) == 1
        first = set(client.nthreads())
        cluster.scale(2)
        client.wait_for_workers(2)
        client.run(alter, workers=list(set(client.nthreads()) - first))
        with pytest.raises(pitfield.PitfieldError, match=r"a worker has pitfield 1.1.0 \(edited"):
            list(batches)


def test_only_a_users_function_needs_the_same_python(monkeypatch):
    expression = parcels.packed(LimitState(case("corroding_slab").spec))
    function = parcels.packed(lambda load: 1 - load)
    monkeypatch.setattr(parcels, "_python", lambda: "3.99")
    assert isinstance(parcels.opened(expression), LimitState)
    with pytest.raises(ImportError, match=r"Python 3\.99, and cannot run your function"):
        parcels.opened(function)


def test_a_sweeps_runs_share_a_cluster_and_resume(tmp_path, monkeypatch):
    arguments = case("marine_beam", SHORT), {"member.cover.mean": [40, 45, 50, 60]}
    local, running, most = pitfield.sweep(*arguments, samples=500), set(), [0]

    def counted(one, session, name):
        running.add(name)
        most[0] = max(most[0], len(running))
        try:
            return solved(one, session, name)
        finally:
            running.remove(name)

    monkeypatch.setattr(in_turn, "solved", counted)
    monkeypatch.setattr(solve, "search", None)  # the workers have their own
    cluster = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **cluster) as workers, Client(workers) as client:
        options = {"samples": 500, "client": client, "out": tmp_path}
        with pytest.raises(pitfield.Interrupted) as caught:
            pitfield.sweep(*arguments, **options, progress=interrupt_at(0.25))
        assert caught.value.results.pf[0].equals(local.pf[0]) and not running
        assert pitfield.sweep(*arguments, **options, resume=True).identical(local)
    assert most == [3]


def test_a_sweep_makes_its_pools_and_its_prior_once(monkeypatch):
    made, priors, make, solve_one = [], [], pool._made, member.solve

    def counted(spec, *rest):
        priors.append(not spec.observations)
        return solve_one(spec, *rest)

    survived = {"observations": [{"kind": "survival", "year": 2}], "run.samples": 480}
    beam = case("reference_beam", SHORT | survived)
    alone = pitfield.run(pitfield.load_case(beam, {"observations.0.year": 4}))
    monkeypatch.setattr(pool, "_made", lambda *given: made.append(given) or make(*given))
    monkeypatch.setattr(member, "solve", counted)
    swept = pitfield.sweep(beam, {"observations.0.year": [2, 3, 4]})
    assert priors == [False, True, False, False]
    assert len(made) < 2 * 25 * 2  # of four runs, with 25 pools of two kinds of element
    for name in ("pf", "pf_prior", "area_loss"):
        assert (swept[name][-1].values == alone[name].values).all()


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(scheduling, "_CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with (
            pytest.raises(pitfield.PitfieldError, match="No Dask scheduler answered"),
            scheduling.connected(address),
        ):
            pass


DROPPED = """
from pitfield.reliability import forking

def work(is_endless):
    while is_endless:
        forking.stop_if_dropped()

with forking.forked(work, 2) as pool:
    endless = pool.submit(forking.do, True)
    pool.submit(forking.do, False).result()
print(type(endless.exception()).__name__)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the command forks only there")
def test_a_worker_gives_up_a_batch_that_is_no_longer_wanted():
    ran = subprocess.run([sys.executable, "-c", DROPPED], capture_output=True, timeout=120)
    assert ran.stdout == b"CancelledError\n"
