"""A real Dask scheduler and two workers on loopback, each in an empty folder of its own."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

import rex_flows
from rex_flows import called
from rexlib import InputError, Run, Study
from tests.flows.processes import free_port, running, wait_for
from tests.runs import tiny

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("blank_reports")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, *local]
            return stack.enter_context(running(command, tmp_path_factory.mktemp("dask") / "log"))

        scheduler = start("scheduler", "--port", port)
        workers = {
            name: start("worker", address, "--name", name, "--no-nanny", "--nthreads", 1)
            for name in ("first", "second")
        }
        wait_for(lambda: scheduler.log.read_text().count("Register worker") == 2, scheduler)
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            yield address, client, workers


def same_tables(one, other):
    assert list(one.tables) == list(other.tables)
    return all(one.table(name).equals(other.table(name)) for name in one.tables)


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_chains_on_the_cluster_give_the_local_draws(rex, cluster, tmp_path):
    address, client, _ = cluster
    words = ["run", tiny.write(tmp_path), "--sampler", "nuts", "--no-cache"]
    before = tasks_done(client)
    assert same_tables(Run(rex(*words, "--dask", address).last), Run(rex(*words).last))
    assert tasks_done(client) >= before + 4


@pytest.fixture
def calls_work_here(prefect_server, monkeypatch):
    """Saves starting a process for a call. The notebook's tests cover that part."""

    def follow(command, quiet):
        request, answer = map(Path, command[-2:])
        name, work = pickle.loads(request.read_bytes())
        answer.write_bytes(pickle.dumps(called._work(name)(**work).run.folder))
        return 0, []

    monkeypatch.setattr("rex_flows.calls._follow", follow)


def test_a_call_samples_a_loaded_study_there_and_warns(calls_work_here, cluster, tmp_path):
    address, client, _ = cluster
    path = tiny.write(tmp_path)
    study = Study.load(path, overrides={"sampler.name": "nuts", "sampler.draws": 20})
    path.unlink()
    with pytest.raises(InputError, match="not a scheduler's address"):
        rex_flows.run(study, dask=client)
    with pytest.raises(InputError, match="loaded already"):
        rex_flows.run(study, sampler="smc")
    before, shorter = tasks_done(client), {"data.end": "2003Q4"}
    with pytest.warns(rex_flows.QualityWarning, match="not converged") as caught:
        run = rex_flows.run(study, out=tmp_path / "out", overrides=shorter, seed=7, dask=address)
    assert run.failures[0] in str(caught[0].message) and caught[0].filename == __file__
    assert (run.manifest["seed"], len(run.table("data"))) == (7, 56)
    assert tasks_done(client) >= before + 4


def test_a_worker_with_other_code_is_refused(rex, cluster, tmp_path, monkeypatch):
    monkeypatch.setattr("rex_tasks.cluster.code_version", lambda: "other")
    done = rex("run", tiny.write(tmp_path), "--dask", cluster[0])
    assert done.status == 2 and "the same rex" in done.err


def test_an_absent_scheduler_is_bad_input(rex, tmp_path, monkeypatch):
    monkeypatch.setattr("rex_tasks.cluster._CONNECT_SECONDS", 0.5)
    done = rex("run", tiny.write(tmp_path), "--dask", f"tcp://127.0.0.1:{free_port()}")
    assert done.status == 2 and "no Dask scheduler answers" in done.err


def test_a_sweep_loses_nothing_when_a_worker_is_killed_midway(rex, cluster, tmp_path):
    address, client, workers = cluster

    def at_a_member(dask_worker):
        running_now = [task.key for task in dask_worker.state.executing]
        return dask_worker.name == "first" and any("member" in key for key in running_now)

    def kill_one_at_work():
        wait_for(lambda: any(client.run(at_a_member).values()), every=0.02)
        workers["first"].kill()

    words = ["sweep", tiny.write(tmp_path), "--vary", "seed=1,2,3", "--windows", "2003Q4::3"]
    with ThreadPoolExecutor(1) as pool:
        killing = pool.submit(kill_one_at_work)
        done = rex(*words, "--no-cache", "--dask", address)
        assert done.status == 0 and killing.done()
    assert len(client.nthreads()) == 1
    assert same_tables(Run(done.last), Run(rex(*words, "--no-cache").last))
