import os
import socket
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster

import femheat as fh
from femheat.cli import main
from tests.support.sweeps import TUBE, column, table, tube

pytestmark = pytest.mark.usefixtures("no_plot")


def cluster_of(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=60,
    )


def command(address, *settings, case="tube.toml"):
    return main(["sweep", case, "--scheduler", address, "--set", *settings])


@pytest.mark.skipif(os.name != "posix", reason="The mishaps are POSIX signals.")
def test_a_cluster_that_cannot_see_the_files_and_loses_workers(mishaps, monkeypatch):
    monkeypatch.setenv("SWEEP_TEST_BLIND", "1")
    log = Path("private/log.csv").absolute()
    log.parent.mkdir()
    log.write_text("0,0\n1,30\n")
    Path("private/tube.toml").write_text(TUBE.replace("heat_flux = 10", f"heat_flux = {{ file = '{log}' }}"))
    with cluster_of(2) as cluster, cluster.get_client() as client:
        with pytest.raises(FileNotFoundError, match="Not on this worker"):
            client.run(log.read_text)
        address, outers = cluster.scheduler_address, (2, 3)
        assert command(address, "title=first,unlucky,last", "body.outer=2,3", case="private/tube.toml") == 0
        assert [float(row["probes.middle"]) for row in table()] == [tube(flux=30, outer=r) for r in outers] * 3
        assert len(Path("began-unlucky").read_text().splitlines()) > len(outers)

        # Now Dask gives up at once on all that a killed worker held, the innocent too.
        cluster.scheduler.allowed_failures = 0
        result = fh.sweep("tube.toml", {"title": ["deadly", *"abcd"]}, executor=client.get_executor())
        assert column(result) == [None, *[tube()] * 4]
        assert "KilledWorker" in result.rows[0]["message"]


def test_a_cluster_without_workers(monkeypatch, capsys):
    monkeypatch.setattr("femheat.sweeping.cluster.DESERTED_SECONDS", 0)
    monkeypatch.setattr("femheat.sweeping.dispatch.WATCH_SECONDS", 0.01)
    with cluster_of(0) as cluster:
        assert command(cluster.scheduler_address, "body.outer=2") == 1
    assert "has had no worker" in capsys.readouterr().err


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_is_not_there(monkeypatch, capsys, listens):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listens:
            held.listen()
        assert command(f"pigeon://127.0.0.1:{held.getsockname()[1]}", "body.outer=2") == 2
        monkeypatch.setattr("femheat.sweeping.cluster.CONNECT_SECONDS", 0.2)
        assert command(f"tcp://127.0.0.1:{held.getsockname()[1]}", "body.outer=2") == 1
    assert "No Dask scheduler answered" in capsys.readouterr().err
    assert not Path("tube-sweep").exists()


def test_the_missing_extra_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert command("unused", "body.outer=2") == 2
    assert 'extra "dask"' in capsys.readouterr().err
