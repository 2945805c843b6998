"""Against a real cluster of processes on the loopback interface."""

import os
import socket
import sys
from contextlib import contextmanager

import pandas as pd
import pytest

import odefit
from odefit.base import progress
from odefit.studies.batches import cluster as batch_cluster

QUICK = {"by": "lake", "response": "linear", "objective": "log", "starts": 16}


def lakes(count):
    one = odefit.dataset("hare-lynx").to_frame()
    return pd.concat([one.assign(lake=f"L{i}", N=one.N * i) for i in range(count)])


def test_a_cluster_that_loses_a_worker_gives_the_results_of_threads(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", processes=True, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        victim, done = cluster.workers[0].pid, []
        assert victim in client.run(os.getpid).values()

        def advance(count):
            done.append(count)
            if len(done) == 3:
                os.kill(victim, 9)

        with progress.listening(contextmanager(lambda description, total: (yield advance))):
            batch = odefit.by_group("fit", lakes(12), scheduler=cluster.scheduler_address, **QUICK)
        assert victim not in client.run(os.getpid, on_error="ignore").values()
    assert list(batch.failed) == ["L0"]
    assert batch.to_dict() == odefit.by_group("fit", lakes(12), **QUICK).to_dict()


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(batch_cluster, "CONNECTING", 0.3)
    # Bound but not listening, so that nothing else can have the port.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(odefit.InputError, match=f'No Dask scheduler answers at "{address}"'):
            odefit.by_group("fit", lakes(2), scheduler=address, **QUICK)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(odefit.InputError, match='the extra "cluster"'):
        odefit.by_group("fit", lakes(2), scheduler="never used", **QUICK)
