"""Learn the pooled knowledge that faultcurve ships: `python -m scripts.train_forecaster`."""

import json
import re

import msgspec

from benchmarks.data import shared_data
from benchmarks.histories import TRAINING, counted, training_data_of
from faultcurve.models.forecasting.forecast import POOLED_FILE, Pooled
from faultcurve.models.forecasting.training import train


def main() -> None:
    if (data := shared_data()) is None:
        return
    training = []
    for name in TRAINING:
        with counted(data, name) as job:
            training.append(training_data_of(job))
    write(train(training))


def write(pooled: Pooled) -> None:
    # Four digits keep the file the same from machine to machine.
    exact = msgspec.json.encode(pooled)
    text = json.dumps(json.loads(exact, parse_float=lambda x: float(f"{float(x):.4g}")), indent=1)
    innermost = re.compile(r"[\[{][^\[\]{}]*[\]}]")
    POOLED_FILE.write_text(innermost.sub(lambda match: " ".join(match[0].split()), text) + "\n")
    print(f"Wrote {POOLED_FILE}")


if __name__ == "__main__":
    main()
