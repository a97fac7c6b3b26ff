import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import femheat as fh
from femheat.cli import main
from tests.support.sweeps import Inline, column, table, tube

pytestmark = pytest.mark.usefixtures("no_plot")
kills = pytest.mark.skipif(os.name != "posix", reason="The mishaps are POSIX signals.")


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("It never happened.")


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_threads():
    outers = [1.6, 2, 2.5, 3, 3.5, 4]
    with ThreadPoolExecutor(4) as executor:
        assert column(fh.sweep("tube.toml", {"body.outer": outers}, executor=executor)) == [
            tube(outer=r) for r in outers
        ]
        assert executor.submit(abs, -1).result() == 1
    with pytest.raises(fh.FemheatError, match="takes no more cases"):
        fh.sweep("tube.toml", {"body.outer": [5]}, executor=executor)


def test_a_worker_with_another_femheat_is_noticed(monkeypatch):
    monkeypatch.setattr("femheat.sweeping.worker.build", lambda: "0.0.1")
    with pytest.raises(fh.FemheatError, match=r"A worker has femheat 0\.0\.1"):
        fh.sweep("tube.toml", {"body.outer": [2]}, executor=Inline())
    assert not list(Path("tube-sweep").rglob("*.*"))


@kills
def test_meshing_does_not_make_a_broken_pipe_deadly():
    def write_to_a_dead_reader(calls):
        reader, writer = os.pipe()
        os.close(reader)
        with pytest.raises(BrokenPipeError):
            os.write(writer, b"a case")
        os.close(writer)

    fh.sweep("tube.toml", {"body.outer": [2, 3]}, executor=Inline(write_to_a_dead_reader))


@kills
def test_only_the_case_that_kills_its_worker_fails(mishaps, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    result = fh.sweep("tube.toml", {"title": ["unlucky", "deadly", "plain"]}, workers=2)
    assert column(result) == [tube(), None, tube()]
    assert "signal 9" in result.rows[1]["message"]
    pid, threads = Path("began-plain").read_text().split()
    assert has_ended(int(pid))
    assert threads == "1"


@kills
def test_a_broken_pool_of_the_users_is_replaced(mishaps):
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor,
        pytest.warns(fh.FemheatWarning, match="pool broke"),
    ):
        result = fh.sweep("tube.toml", {"title": ["first", "unlucky", "last"]}, executor=executor)
    assert column(result) == [tube()] * 3
    assert len(Path("began-first").read_text().splitlines()) == 1


@kills
@pytest.mark.parametrize("stop", ["Ctrl-C", "kill -9"])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(mishaps, monkeypatch, stop):
    arguments = ["sweep", "tube.toml", "--set", "title=first,endless,last", "--workers", "1"]
    mark = Path("began-endless")
    # A test runner in the background may have been told to ignore Ctrl-C, which its children would inherit.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); import femheat.__main__"
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            wait_until(lambda: mark.exists() and mark.read_text() and list(Path().glob("tube-sweep/*/*.json")))
            if stop == "Ctrl-C":
                os.killpg(process.pid, signal.SIGINT)
                assert process.communicate(timeout=120)[1].startswith("femheat: Interrupted. The finished cases")
                assert process.returncode == 1
            else:
                process.kill()
            wait_until(lambda: has_ended(int(mark.read_text().split()[0])))
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    executor = Inline()
    monkeypatch.setattr("femheat.sweeping.run.LocalPool", lambda workers: executor)
    assert main(arguments) == 0
    assert [float(row["probes.middle"]) for row in table()] == [tube()] * 3
    assert executor.calls == 2
