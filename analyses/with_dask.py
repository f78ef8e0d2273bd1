"""Fill a table on a dask cluster: python analyses/with_dask.py FILE.root ...

For a batch system, replace LocalCluster with a cluster of dask-jobqueue.
"""

import sys

from distributed import LocalCluster

import cbwc_hep as cb

if __name__ == "__main__":
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        table = cb.fill(sys.argv[1:], scheduler=cluster.scheduler_address, output="table.root")
    print(cb.analyze(table))
