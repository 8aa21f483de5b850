"""How a fit was made and how it ended. Plain strings, as in SQL and JSON."""

from typing import Literal

from faultcurve.models.errors import ModelInputError

# `unbounded`: the optimum runs to a limit, so there is a best curve but no estimate of the total.
Status = Literal["ok", "unbounded", "too_few_data", "failed"]

Method = Literal["mle", "lse"]

# Reasons that every kind of model gives.
OPTIMUM = "The search reached an optimum."
NO_FAULTS = "All the counts are zero, so there is nothing to fit."
NO_SLOWDOWN = (
    "The counts show no clear slowdown, so the total follows from the curve's shape and could be "
    "far out."
)


def checked_method(method: str) -> Method:
    if method not in ("mle", "lse"):
        raise ModelInputError(f"There is no method {method!r}. Use 'mle' or 'lse'.")
    return "mle" if method == "mle" else "lse"
