import errno
import itertools
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

from femheat import InputError
from femheat.results.files.atomic import check_folder, staged
from femheat.results.files.background import Background

OLD = {"index": "old", "stale": "old", "mine": "mine"}


def contents(folder):
    return {each.relative_to(folder).as_posix(): each.is_file() and each.read_text() for each in folder.rglob("*")}


@pytest.fixture
def folder(tmp_path):
    for name, text in OLD.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def rewrite(folder):
    with staged(folder, [folder / "stale"]) as workshop:
        (workshop / "frames").mkdir()
        for name in ("index", "frames/0"):
            (workshop / name).write_text("new")


def fail_renames(monkeypatch, when, fault):
    real, calls = Path.replace, itertools.count()

    def replace(source, target):
        if when(next(calls)):
            raise fault
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)


def test_success(folder):
    rewrite(folder)
    assert contents(folder) == {"index": "new", "frames": False, "frames/0": "new", "mine": "mine"}


def test_a_failure_while_writing(folder):
    with pytest.raises(OSError, match="full"), staged(folder, [folder / "stale"]) as workshop:
        (workshop / "index").write_text("half")
        raise OSError("The disk is full")
    assert contents(folder) == OLD


def test_a_failure_in_the_background(folder):
    with pytest.raises(FileNotFoundError), staged(folder) as workshop, Background() as background:
        background.submit((workshop / "index").write_text, "new")
        background.submit((workshop / "missing" / "0").write_text, "new")
    assert contents(folder) == OLD


@pytest.mark.parametrize("step", range(4))
def test_an_interrupt_at_each_rename(folder, monkeypatch, step):
    fail_renames(monkeypatch, lambda call: call == step, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        rewrite(folder)
    assert contents(folder) == OLD


def test_old_files_are_kept_even_if_they_cannot_be_put_back(folder, monkeypatch):
    fail_renames(monkeypatch, lambda call: call >= 2, PermissionError("in use"))
    with pytest.raises(OSError, match="earlier files are in"):
        rewrite(folder)
    assert {Path(name).name: text for name, text in contents(folder).items() if text in ("old", "mine")} == OLD


def test_a_file_in_place_of_a_folder(folder):
    with pytest.raises(InputError, match="is a file"):
        rewrite(folder / "mine" / "results")
    assert contents(folder) == OLD


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_other_places_that_can_take_nothing(folder):
    (folder / "link").symlink_to("nowhere")
    for place, cause in [("link/results", "link to nothing"), (f"new/{'x' * 300}", "too long")]:
        with pytest.raises(InputError, match=f"{cause}.*another place"):
            check_folder(folder / place)
    assert contents(folder) == {**OLD, "link": False}


def test_the_workshop_is_an_ordinary_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    with staged(tmp_path) as workshop:
        assert workshop.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_file_that_is_in_use(folder, monkeypatch):
    fail_renames(monkeypatch, lambda call: call == 1, PermissionError(errno.EACCES, "in use"))
    with pytest.raises(OSError, match="Close them in other programs"):
        rewrite(folder)
    assert contents(folder) == OLD


def test_a_second_writer_waits_for_the_renames_of_the_first(tmp_path, monkeypatch):
    def write(text):
        with staged(tmp_path) as workshop:
            for name in "ab":
                (workshop / name).write_text(text)

    def let_the_second_in(call):
        if call == 1 and threading.current_thread() is threading.main_thread():
            wait([pool.submit(write, "second")], timeout=0.3)

    fail_renames(monkeypatch, let_the_second_in, None)
    with ThreadPoolExecutor(1) as pool:
        write("first")
    assert contents(tmp_path) == {"a": "second", "b": "second"}


def test_ctrl_c_again_and_again_cannot_break_into_the_renames(folder, monkeypatch):
    fail_renames(monkeypatch, lambda call: signal.raise_signal(signal.SIGINT), None)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            rewrite(folder)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert contents(folder) == {"index": "new", "frames": False, "frames/0": "new", "mine": "mine"}
