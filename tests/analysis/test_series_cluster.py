"""A series of files on a real dask cluster, on loopback."""

import os
import signal

import numpy as np
import pytest
import xarray as xr

import nmrwidgets as nw
from tests.series_cases import REACTION, pulls, reaction, series, written

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@pytest.mark.slow
def test_a_worker_killed_midway_changes_no_number(tmp_path):
    runs = reaction(20)
    paths = written(series(runs), tmp_path)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "5s"}),  # as to the dead worker
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path / "dask",
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers, killed = client.run(os.getpid), []

        def kill_a_busy_worker(done):
            busy = [address for address, tasks in client.processing().items() if tasks]
            if done > 2 and busy and not killed:
                killed.append(busy[0])
                os.kill(workers[busy[0]], getattr(signal, "SIGKILL", signal.SIGTERM))

        executor = client.get_executor()
        fits = nw.fit_series(paths, REACTION, executor=executor, progress=kill_a_busy_worker)
        assert killed and killed[0] not in client.scheduler_info()["workers"]
    xr.testing.assert_identical(fits, nw.fit_series(paths, REACTION))
    assert np.abs(pulls(fits, runs)).max() < 4.5
    assert fits.path.values.tolist() == [str(path) for path in paths]
