"""How often the 95% intervals of a growth curve hold the truth, on simulated series."""

import numpy as np

from faultcurve.models import fit, given_curve, intervals

WEEKS = np.arange(1.0, 41)

# The curve, its parameters, the method, and the counts' variance over their mean.
CASES = (
    ("goel-okumoto", {"a": 150, "b": 0.05}, "mle", 1),
    ("goel-okumoto", {"a": 150, "b": 0.05}, "mle", 3),
    ("goel-okumoto", {"a": 150, "b": 0.05}, "lse", 2),
    ("delayed-s", {"a": 30, "b": 0.12}, "mle", 2),
    ("weibull", {"a": 200, "b": 0.005, "c": 1.6}, "mle", 2),
    ("inflection-s", {"a": 100, "b": 0.15, "beta": 8}, "lse", 2),
)


def main() -> None:
    print(f"{'curve':14}method{'var/mean':>9}{'ok fits':>8}  held the truth")
    for model, params, method, dispersion in CASES:
        fits, shares = coverage(model, params, method, dispersion, series=200)
        held = "  ".join(f"{name} {share:.1%}" for name, share in shares.items())
        print(f"{model:14}{method:6}{dispersion:9}{fits:8}  {held}", flush=True)


def coverage(
    model: str, params: dict[str, float], method: str, dispersion: float, series: int
) -> tuple[int, dict[str, float]]:
    """The number of `ok` fits, and the share of them in which each interval held the truth."""
    truth = given_curve(model, params)
    true_values = params | {"m(20)": truth.mean(20), "remaining": truth.remaining(WEEKS[-1])}
    expected = np.diff(truth.mean(WEEKS), prepend=0)
    random = np.random.default_rng(0)
    held = []
    for seed in range(series):
        if dispersion > 1:
            counts = random.negative_binomial(expected / (dispersion - 1), 1 / dispersion)
        else:
            counts = random.poisson(expected)
        if (fitted := fit(counts, WEEKS, model, method)).status == "ok":
            found = intervals(fitted, t=20, seed=seed)
            ends = found.params | {"m(20)": found.lower + found.upper, "remaining": found.remaining}
            held.append([ends[name][0] <= x <= ends[name][1] for name, x in true_values.items()])
    return len(held), dict(zip(true_values, np.mean(held, axis=0).tolist(), strict=True))


if __name__ == "__main__":
    main()
