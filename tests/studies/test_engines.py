import contextlib
import multiprocessing
import os
import signal
import socket
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import reservopt as ro
from reservopt.studies import task
from reservopt_kernels.compiler.timing import on_compile
from tests.studies.helpers import CASE, command, inflows, objectives, saved_runs, strict_json, wait_until

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


def both_studies(**engine):
    compared = ro.compare(CASE, ["pso", "assr-iwdo"], 3, seed=3, evaluations=2000, **engine)
    ensemble = ro.scenarios(CASE, inflows(5), **engine)
    return objectives(compared), objectives(ensemble), ensemble.storage


@pytest.fixture(scope="module")
def expected():
    return both_studies(workers=1)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    scratch = tmp_path_factory.mktemp("dask")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, local_directory=scratch, **LOOPBACK) as running:
        yield running


def test_threads_agree(expected):
    assert both_studies(workers=5) == expected
    with ThreadPoolExecutor(2) as pool:
        assert both_studies(executor=pool) == expected


def test_a_process_pool_agrees_and_its_failure_is_explained(expected):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert both_studies(executor=pool) == expected
        pool.submit(os._exit, 1).exception()
        with pytest.raises(ro.InputError, match="BrokenProcessPool"):
            both_studies(executor=pool)


def test_dask_agrees(cluster, expected):
    assert both_studies(scheduler=cluster.scheduler_address) == expected
    with cluster.get_client() as client:
        assert both_studies(executor=client) == expected


def test_dask_runs_a_rule(cluster):
    study = (
        "century-synthetic",
        ro.synthetic_inflows("century-synthetic", 100, seed=1),
        ro.fit_rule("century-synthetic"),
    )
    assert objectives(ro.scenarios(*study, scheduler=cluster.scheduler_address)) == objectives(ro.scenarios(*study))


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_a_worker_lost_mid_study_changes_nothing(cluster, tmp_path, capsys):
    saved_at_loss = []

    def lose_a_worker():
        wait_until(lambda: len(saved_runs(tmp_path)) > 3)
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        saved_at_loss.append(len(saved_runs(tmp_path)))

    with ThreadPoolExecutor(1) as pool:
        loss = pool.submit(lose_a_worker)
        arguments = ["--method=pso", "--runs=60", "--seed=1", "--evaluations=60000", "--json", "--out", tmp_path]
        code, out, _ = command(capsys, "compare", "goupitan", *arguments, "--scheduler", cluster.scheduler_address)
        loss.result()
    assert code == 0
    assert saved_at_loss[0] < 50
    on_threads = ro.compare(CASE, "pso", 60, seed=1, evaluations=60000)
    assert [run["objective"] for run in strict_json(out)["runs"]] == objectives(on_threads)


def close_if_it_will(cluster):
    """Now and then a cluster that has lost its scheduler never finishes closing."""
    with contextlib.suppress(TimeoutError):
        cluster.close(timeout=5)


def test_a_lost_scheduler_ends_the_study_with_our_error(tmp_path):
    distributed = pytest.importorskip("distributed")
    # Without the setting, closing the cluster waits half a minute for its scheduler.
    with (
        pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "1s"}),
        contextlib.ExitStack() as stack,
    ):
        doomed = distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK)
        stack.callback(close_if_it_will, doomed)

        def lose_the_scheduler():
            wait_until(lambda: len(saved_runs(tmp_path)) > 1)
            doomed.sync(doomed.scheduler.close)

        with ThreadPoolExecutor(1) as pool, pytest.raises(ro.InputError, match="it resumes"):
            pool.submit(lose_the_scheduler)
            ro.compare(CASE, "pso", 5000, scheduler=doomed.scheduler_address, out=tmp_path)


def test_a_scheduler_that_does_not_answer(tmp_path, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("reservopt.studies.cluster._PATIENCE_SECONDS", 0.3)
    with socket.socket() as closed:  # Bound, so that nothing else has the port, but not listening.
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        code, _, err = command(capsys, "compare", "goupitan", "--method=pso", "--scheduler", address, "--out", tmp_path)
    assert code == 2
    assert f"scheduler {address}: does not answer" in err
    assert not list(tmp_path.iterdir())


def test_a_bad_address_is_refused():
    pytest.importorskip("distributed")
    with pytest.raises(ro.InputError, match="write an address such as"):
        ro.scenarios(CASE, inflows(1), scheduler="tcp://127.0.0.1:port")


def test_a_scheduler_without_workers(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("reservopt.studies.cluster._PATIENCE_SECONDS", 1)
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as empty, pytest.raises(ro.InputError, match="no workers"):
        ro.scenarios(CASE, inflows(1), scheduler=empty.scheduler_address)


def test_the_compiling_notice_reaches_worker_threads(monkeypatch):
    def compile_and_solve(*arguments, **options):
        on_compile.get()()
        return ro.solve(*arguments, **options)

    monkeypatch.setattr(task, "solve", compile_and_solve)
    heard = set()
    token = on_compile.set(lambda: heard.add(threading.current_thread()))
    try:
        ro.scenarios(CASE, inflows(2))
    finally:
        on_compile.reset(token)
    assert heard
    assert threading.current_thread() not in heard


def test_an_executor_must_be_running():
    with pytest.raises(ro.InputError, match="executor"):
        ro.scenarios(CASE, inflows(1), executor=ThreadPoolExecutor)


@pytest.fixture
def client():
    """A cluster in this process, so that a test can change what its worker runs."""
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **LOOPBACK
        ) as running,
        distributed.Client(running, set_as_default=False) as client,
    ):
        yield client


def test_a_client_of_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr(client, "run", lambda *_, **__: {"worker 1": "0.0.1"})
    with pytest.raises(ro.InputError, match=r"executor: worker 1 has version 0\.0\.1"):
        ro.scenarios(CASE, inflows(1), executor=client)


def test_each_run_checks_the_version(client, monkeypatch):
    monkeypatch.setattr("reservopt.studies.engines.version", lambda: "9.9")
    with pytest.raises(ro.InputError, match=r"install reservopt 9\.9 on every worker"):
        ro.scenarios(CASE, inflows(1), executor=client.get_executor())


def test_a_bug_in_a_solver_is_not_blamed_on_the_cluster(client, monkeypatch):
    monkeypatch.setattr(task, "solve", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError) as raised:
        ro.scenarios(CASE, inflows(3), executor=client)
    assert "in perform" in raised.value.__notes__[0]


def test_losing_every_worker_ends_the_study(client, monkeypatch, tmp_path):
    monkeypatch.setattr("reservopt.studies.cluster._PATIENCE_SECONDS", 1)

    def lose_the_worker():
        wait_until(lambda: len(saved_runs(tmp_path)) > 1)
        client.cluster.scale(0)

    with ThreadPoolExecutor(1) as pool, pytest.raises(ro.InputError, match=r"lost all its workers.*it resumes"):
        pool.submit(lose_the_worker)
        ro.compare(CASE, "pso", 5000, executor=client, out=tmp_path)


def test_a_client_that_has_no_worker_yet_is_waited_for(client, monkeypatch, recwarn):
    monkeypatch.setattr("reservopt.studies.cluster._PATIENCE_SECONDS", 1)
    client.cluster.scale(0)
    wait_until(lambda: not client.nthreads())

    def start_a_worker():
        wait_until(lambda: any("waits for one" in str(warning.message) for warning in recwarn))
        client.cluster.scale(1)

    with ThreadPoolExecutor(1) as pool:
        started = pool.submit(start_a_worker)
        assert len(ro.scenarios(CASE, inflows(2), executor=client).runs) == 2
        started.result()
