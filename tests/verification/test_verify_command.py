"""`femheat verify`, and the names that lead to the comparisons."""

import subprocess
import sys

import pytest
from matplotlib.image import imread

from femheat import InputError, fins
from femheat.cli import main
from femheat.dipped import _laguerre
from femheat.verification import NAMES, Comparison, _biot, _cylinder, _fins, _radiating, _wkb, compare


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_everything_passes_and_is_drawn(tmp_path, capsys, monkeypatch):
    for module in (_biot, _cylinder, _fins, _radiating, _wkb):
        monkeypatch.setattr(module, "SWEEP", module.SWEEP[:2])
    assert main(["verify"]) == 0
    printed, status = capsys.readouterr()
    assert not status
    assert "FAILED" not in printed
    assert "computed -0.3311, printed -0.3487" in printed
    pictures = list((tmp_path / "verify-results").iterdir())
    assert sorted(each.stem for each in pictures) == sorted(NAMES)
    assert all(imread(each).std() > 0.05 for each in pictures)


def test_a_method_outside_its_accuracy_fails_and_is_still_drawn(tmp_path, capsys):
    # By collocation the errors are 0.0213 for wkb0, and at most 0.00331 for the others.
    equation = ["b=-1 - max(x, -1)", "left=value,0", "--set", "interval=0,1", "allowed=0.01"]
    assert main(["verify", "wkb", "--set", *equation, "--out", "here"]) == 3
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[1:] for line in lines if "FAILED" in line] == [["wkb0", "2.1e-02", "1.0e-02", "FAILED"]]
    assert "Outside the stated accuracy: wkb." in lines
    assert (tmp_path / "here" / "wkb.png").is_file()


def test_a_terminal_is_told_what_is_running(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["verify", "wkb"]) == 0
    assert "Comparing wkb (1 of 1)" in capsys.readouterr().err


def test_a_wrong_laguerre_sum_fails(monkeypatch, capsys):
    right = _laguerre.laguerre_weights
    monkeypatch.setattr(_laguerre, "laguerre_weights", lambda *terms: 1.003 * right(*terms))
    assert main(["verify", "dipped", "--set", "rate=none", "times=0.5"]) == 3
    (row,) = (line.split() for line in capsys.readouterr().out.splitlines() if "FAILED" in line)
    assert row[:2] == ["tau=0.5", "laguerre"]
    assert float(row[2]) == pytest.approx(0.003, rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cilinder", "Did you mean 'cylinder'"),
        ("cylinder --set pecelt=3", "Did you mean 'peclet'"),
        ("cylinder --set peclet=fast", "peclet must be a number"),
        ("cylinder --set inner=2", "inner must be less than outer"),
        ("cylinder --set tolerance=2", "tolerance is a fraction"),
        ("cylinder --set peclet", "takes key=value"),
        ("--set eps=1", "needs the name of one comparison"),
        ("fins --set eps=1 eps=2", "eps is set twice"),
        ("fins --set eps=1,2", "eps must be a number"),
        ("fins --set fin=pin", "must be a convecting fin"),
        ("biot --set rho=1", "greater than 1"),
        ("wkb --set b=y", "not a formula in x"),
        ("dipped --set times=1,0", "times must be greater than zero"),
    ],
)
def test_bad_input_writes_nothing(arguments, message, tmp_path, capsys):
    assert main(["verify", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_failure_in_drawing_keeps_the_earlier_plot(tmp_path, monkeypatch):
    def full(self):
        raise OSError("No space left")

    (tmp_path / "wkb.png").write_text("earlier")
    monkeypatch.setattr(Comparison, "plot", full)
    assert main(["verify", "wkb", "--out", "."]) == 1
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_a_fin_and_its_proportions_exclude_each_other():
    pin = fins.Conical(radius=1, length=9, conductivity=1, h=1, base=1, ambient=0)
    with pytest.raises(InputError, match="either fin or eps"):
        compare("fins", fin=pin, eps=2)


def test_the_modules_are_imported_on_first_use_and_without_matplotlib(request):
    script = (
        "import sys, femheat as fh; assert 'numpy' not in sys.modules; "
        "fh.fins.Conical, fh.wkb.solve, fh.layers.Stack, fh.dipped.Tube, fh.verification.compare; "
        "assert 'matplotlib' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=request.config.rootpath).returncode == 0
