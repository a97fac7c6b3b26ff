"""Calls that overlap in threads work, and leave the process as it was."""

import io
import re
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import matplotlib
import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

import femheat as fh
from femheat._progress import progress
from femheat._quiet import ignoring
from femheat._threads import one_blas_thread

pytestmark = pytest.mark.filterwarnings("ignore:The section was meshed with a plain mapped grid")


@contextmanager
def elsewhere(context):
    """Another thread enters `context`. Yields a function that makes it leave; the thread lives on."""
    with ThreadPoolExecutor(1) as thread:
        stack = ExitStack()
        thread.submit(lambda: stack.enter_context(context())).result()
        yield lambda: thread.submit(stack.close).result()


def blas_threads():
    return {each["num_threads"] for each in ThreadpoolController().select(user_api="blas").info()}


def test_blas_is_limited_until_the_last_call_ends():
    with ThreadPoolExecutor(1) as thread:  # One that lived on would keep the sole right to set limits.
        found = thread.submit(threadpool_limits, 2, "blas").result()
    try:
        before = blas_threads()
        with elsewhere(one_blas_thread) as leave, one_blas_thread():
            leave()
            assert blas_threads() <= {1}
        assert blas_threads() == before
    finally:
        with ThreadPoolExecutor(1) as thread:
            thread.submit(found.restore_original_limits).result()


def test_warnings_are_ignored_in_one_thread_alone():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        with elsewhere(ignoring) as leave, ignoring(UserWarning, "hidden"):
            warnings.warn("hidden", stacklevel=1)
            warnings.warn("shown", stacklevel=1)
            leave()
        assert warnings.filters == before
    assert [str(each.message) for each in caught] == ["shown"]


def test_overlapping_calls_show_one_status_line(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(threading.Timer, "start", lambda timer: timer.function())
    monkeypatch.setattr(threading.Timer, "join", lambda timer: None)
    with elsewhere(lambda: progress("first")) as leave, progress("second"):
        leave()
    assert sys.stderr is terminal
    assert "first" in terminal.getvalue()
    assert "second" not in terminal.getvalue()


def test_solves_reports_and_plots_at_once(tmp_path):
    tube, wall = fh.Body.from_generators(2, 1, (0, 1)), fh.Temperature("outer", 1)
    problem = fh.Problem(tube, fh.Material(1, 1, 1), [wall], initial=0)

    def report(name):
        problem.solve([0.1, 10], 0.05).write_report(tmp_path / name)
        return re.findall(r'base64,([^"]*)', (tmp_path / name).read_text(encoding="utf-8"))

    def plot():
        figure = problem.solve([0.1, 10], 0.05).plot()
        figure.savefig(io.BytesIO(), dpi=30)
        return {axes.xaxis.label.get_fontsize() for axes in figure.axes}

    with matplotlib.rc_context({"font.size": 7}):
        alone = report("alone.html")
        before = matplotlib.rcParams.copy(), list(warnings.filters)
        with ThreadPoolExecutor(3) as pool:
            jobs = [pool.submit(report, "a.html"), pool.submit(report, "b.html"), pool.submit(plot)]
        assert [job.result() for job in jobs] == [alone, alone, {7}]
        assert dict.items(matplotlib.rcParams) == dict.items(before[0])
        assert warnings.filters == before[1]
