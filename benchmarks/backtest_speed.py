"""How long a whole backtest takes with no worker processes, baselines included."""

import time

from benchmarks.data import shared_data
from benchmarks.histories import counted
from faultcurve.pipeline.backtest import backtest
from faultcurve.pipeline.forecast import forecast


def main() -> None:
    if (data := shared_data()) is None:
        return
    for name in ("zookeeper", "hadoop", "timob"):
        with counted(data, name) as job:
            for stage in (forecast, backtest):
                wall, cpu = time.perf_counter(), time.process_time()
                stage(job)
                wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
                print(f"{name:10} {stage.__name__:9} {wall:5.1f} s ({cpu:.1f} s of CPU)")


if __name__ == "__main__":
    main()
