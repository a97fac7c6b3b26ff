import json
import os
from pathlib import Path

import pytest

import femheat as fh
from femheat.case.reader import Case
from tests.support.sweeps import TUBE, Inline, column, tube

pytestmark = pytest.mark.usefixtures("no_plot")


def solved(conductivities, **others):
    """How many cases had to be solved. `others` describe the tube that the results must be those of."""
    executor = Inline()
    result = fh.sweep("tube.toml", {"material.conductivity": conductivities}, executor=executor)
    assert column(result) == [tube(conductivity=k, **others) if k > 0 else None for k in conductivities]
    assert result.reused == len(conductivities) - executor.calls
    return executor.calls


def test_an_interrupted_sweep_goes_on_and_more_values_reuse_it():
    def interrupt(calls):
        if calls == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fh.sweep("tube.toml", {"material.conductivity": [1, -1, 2]}, executor=Inline(interrupt))
    assert [solved(each) for each in ([1, -1, 2], [4, 2, 1], [-1, 4])] == [1, 1, 0]


def test_a_changed_case_file_is_solved_again_unless_it_means_the_same():
    solved([1])
    Path("tube.toml").write_text("# A remark\n" + TUBE.replace("conductivity = 1", "conductivity = 7"))
    assert solved([1]) == 0
    Path("tube.toml").write_text(TUBE.replace("heat_flux = 10", "heat_flux = 20"))
    assert solved([1], flux=20) == 1


def test_a_changed_data_file_is_solved_again_whatever_its_size_and_date():
    Path("tube.toml").write_text(TUBE.replace("heat_flux = 10", 'heat_flux = { file = "log.csv" }'))
    for flux in (20, 30):
        Path("log.csv").write_text(f"0,0\n1,{flux}\n")
        os.utime("log.csv", (0, 0))
        assert solved([1], flux=flux) == 1


def test_another_femheat_solves_again(monkeypatch):
    solved([1])
    monkeypatch.setattr("femheat.sweeping.plan.build", lambda: "99")
    assert solved([1]) == 1


def test_records_that_are_not_as_written_are_not_believed():
    solved([1, 2, 3, 4, 5])
    cut, edited, newer, swapped, good = Path("tube-sweep/sweep-cases").iterdir()
    cut.write_text(cut.read_text()[:100])
    edited.write_text(edited.read_text().replace('"middle": [', '"middle": [1'))
    newer.write_text(json.dumps(json.loads(newer.read_text()) | {"format": 2}))
    swapped.write_text(good.read_text())
    assert solved([1, 2, 3, 4, 5]) == 4


@pytest.mark.parametrize("fault", [MemoryError(), fh.MesherError("No gmsh."), ZeroDivisionError()])
def test_a_failure_that_may_be_the_machines_is_tried_again(monkeypatch, fault):
    def fail(case):
        raise fault

    with monkeypatch.context() as patch:
        patch.setattr(Case, "solve", fail)
        assert column(fh.sweep("tube.toml", {"material.conductivity": [1]}, executor=Inline()), "status") == ["failed"]
    assert solved([1]) == 1


def test_other_files_are_neither_replaced_nor_removed():
    Path("tube-sweep").mkdir()
    Path("tube-sweep/sweep.csv").write_text("mine")
    with pytest.raises(fh.InputError, match=r"would overwrite sweep\.csv"):
        solved([1])
    Path("tube-sweep/sweep.csv").rename("tube-sweep/notes.csv")
    solved([1])
    Path("tube-sweep/sweep-cases/notes.json").write_text("mine")
    solved([2])
    assert [each.read_text() for each in Path("tube-sweep").rglob("notes.*")] == ["mine", "mine"]
