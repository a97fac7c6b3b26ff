import itertools
import signal
from pathlib import Path

import pytest

from femheat import InputError
from femheat.results.atomic import staged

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
