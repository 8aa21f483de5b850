"""How a fit was made and how it ended. Plain strings, as in SQL and JSON."""

from typing import Literal

# `unbounded`: the optimum runs to a limit, so there is a best curve but no estimate of the total.
Status = Literal["ok", "unbounded", "too_few_data", "failed"]

Method = Literal["mle", "lse"]
