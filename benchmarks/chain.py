"""Yang's models: the cost of a fit, its growth with a chain's length, and intervals' coverage."""

import time
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from faultcurve.models.correction import fit_chain
from tests.models.correction.histories import published, simulated

_FIRST = {"a": 150, "gamma": 0.06, "alpha": 0.7, "beta": 0.12}
_LATER = _FIRST | {"backlog_alpha": 1.0, "backlog_beta": 0.1}
_TRIALS = 200


def main() -> None:
    for name in ("firefox", "gnome-control-center"):
        for delay in ("exponential", "gamma"):
            fit = partial(fit_chain, published(name), delay=delay)
            print(f"{name}, {delay} delay: SSE {fit().sse:.2f} in {_cpu(fit):.3f} s")
    for length in (2, 4, 8, 16, 32):
        counts, _ = simulated(np.random.default_rng(0), [_FIRST] + [_LATER] * (length - 1), 26)
        seconds = _cpu(partial(fit_chain, counts, delay="gamma"))
        print(f"{length} simulated releases, gamma delay: {seconds / length:.3f} s a release")
    for burst in (1, 1.5):
        for method, by_fault in (("lse", False), ("mle", False), ("mle", True)):
            shares = _coverage(method, by_fault, burst).items()
            print(
                f"95% intervals, {method} from {'fault times' if by_fault else 'counts'}, "
                f"variance {2 * burst - 1:g} times the mean: "
                f"{', '.join(f'{name} {share:.0%}' for name, share in shares)}"
            )


def _cpu(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _coverage(method: str, by_fault: bool, burst: float) -> dict[str, float]:
    first = {"a": 200, "gamma": 0.06, "mu": 0.15}
    releases = [first, first | {"backlog_mu": 0.1}]
    truth = {f"{k}_{n}": v for n, own in enumerate(releases, 1) for k, v in own.items()}
    random, held = np.random.default_rng(1), Counter[str]()
    for _ in range(_TRIALS):
        counts, faults = simulated(random, releases, 30, burst)
        fit = fit_chain(counts, method=method, faults=faults if by_fault else None)
        held.update(k for k, (low, high) in fit.intervals().items() if low <= truth[k] <= high)
    return {name: held[name] / _TRIALS for name in truth}


if __name__ == "__main__":
    main()
