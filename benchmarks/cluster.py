"""A generated city from files to report, on two Dask workers of one thread on loopback.

The client works alone whenever no worker does, from the command's start to its end. The argument is
the number of buildings, by default 5000.
"""

import sys
import tempfile
from pathlib import Path

import distributed
import numpy as np

from benchmarks import measure
from benchmarks.cities import write_city
from citysun.demo import weather_file


def main(buildings: int, folder: Path) -> None:
    write_city(folder / "city", buildings)
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
        distributed.get_task_stream(client) as stream,
    ):
        cost = measure.citysun(
            *("run", folder / "city", "--weather", weather_file(), "--out", folder / "out"),
            *("--scheduler", cluster.scheduler_address, "--threads", 1),
        )
    spans = [(span["start"], span["stop"]) for task in stream.data for span in task["startstops"]]
    start, stop = np.array(sorted(spans)).T
    shared = np.maximum(stop - np.maximum(start, np.append(0, np.maximum.accumulate(stop)[:-1])), 0)
    print(f"{len(stream.data)} parts in {cost.seconds:.0f} s")
    print(f"The client works alone for {1 - shared.sum() / cost.seconds:.1%} of the time.")
    print(f"The workers are busy for {(stop - start).sum() / 2 / cost.seconds:.1%} of it.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 5000, Path(scratch))
