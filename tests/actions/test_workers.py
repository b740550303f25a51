"""Real worker processes, here and on a Dask cluster that the test starts on loopback."""

import os
import signal
import socket
import sys
import time
from functools import partial

import pytest

from ecgreview.actions.archive import archives, cluster
from ecgreview.actions.archive.archives import RunOptions
from ecgreview.actions.archive.workers import on_cores
from ecgreview.actions.recordings.scanning import scan_files
from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions
from tests.support import cli_json

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


def squares_or_dies(marker):
    """Item 3 always kills its worker, and item 5 does so once. A closure travels without this module."""

    def work(number):
        if number == 3 or (number == 5 and not marker.exists() and not marker.touch()):
            os.kill(os.getpid(), KILL)
        return number**2

    return work


def test_only_the_item_that_always_kills_its_worker_is_given_up(tmp_path):
    outcomes = sorted(on_cores(squares_or_dies(tmp_path / "died"), range(8), 2))
    assert outcomes == [(n, None if n == 3 else n**2) for n in range(8)]


def test_a_crash_is_reported_and_the_rest_are_kept(data, tmp_path, monkeypatch):
    def first_crashes(work, items, jobs):
        yield from ((n, None if item.path.stem == "n01" else work(item)) for n, item in enumerate(items))

    monkeypatch.setattr(archives, "on_cores", first_crashes)
    result = cli_json("scan", data / "aftdb/n01.hea", data / "aftdb/n02.hea", code=2)
    assert len(result["files"]) == 1
    assert "n01.hea: It crashed" in result["failures"][0]["reason"]


@pytest.fixture
def own_cluster():
    import dask
    from distributed import LocalCluster

    # Dask serves its health pages even with no dashboard, so they too get a free port on loopback.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        # With none allowed, one death is enough for Dask to blame the innocent.
        dask.config.set(
            {"distributed.scheduler.allowed-failures": 0, "distributed.comm.timeouts.connect": 3}
        ),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs=scheduler,
        ) as made,
    ):
        yield made


def test_a_cluster_that_loses_a_worker_gives_what_one_process_gives(own_cluster, data, formats, tmp_path):
    paths = [data / "aftdb", formats / "wfdb/corrupt"]
    scan = partial(scan_files, paths, ReadOptions(), None, 120)
    victim = own_cluster.workers[0].pid

    def kill_midway(done, total, message):
        if message.startswith("8 of"):
            os.kill(victim, KILL)

    address = own_cluster.scheduler_address
    spread = scan(RunOptions(tmp_path / "cluster.csv", scheduler=address), kill_midway)
    assert own_cluster.workers[0].pid != victim
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(archives, "on_cores", lambda work, items, jobs: enumerate(map(work, items)))
        alone = scan(RunOptions(tmp_path / "alone.csv"))
    assert (len(alone.files), len(alone.failures)) == (20, 1)
    assert spread.to_data() == alone.to_data()
    for suffix in ("csv", "csv.jsonl"):
        assert (tmp_path / f"cluster.{suffix}").read_bytes() == (tmp_path / f"alone.{suffix}").read_bytes()

    with pytest.MonkeyPatch.context() as patch, pytest.raises(EcgReviewError, match="another version"):
        patch.setattr(archives, "code_digest", lambda *packages: "older")
        scan(RunOptions(scheduler=address))

    own_cluster.scale(0)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(EcgReviewError, match="no worker"):
        patch.setattr(cluster, "WITHOUT_WORKERS_S", 0)
        while own_cluster.scheduler.workers:
            time.sleep(0.05)
        scan(RunOptions(scheduler=address))


def test_a_scheduler_that_is_not_there_gets_a_sentence(data, tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    command = ("scan", data / "cudb/cu01.hea", "--out", tmp_path / "found.csv", "--scheduler")
    assert f"No Dask scheduler answers at {address}" in cli_json(*command, address, code=2)["error"]
    monkeypatch.setitem(sys.modules, "distributed", None)  # from here on, nothing can connect
    assert "pip install distributed" in cli_json(*command, address, code=2)["error"]
    assert "tcp://HOST:PORT" in cli_json(*command, "", code=2)["error"]
    assert not list(tmp_path.iterdir())
