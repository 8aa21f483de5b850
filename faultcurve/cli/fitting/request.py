"""What `fit` was asked to do. Light enough for `--help` to import."""

from dataclasses import dataclass
from enum import StrEnum


class Method(StrEnum):
    mle = "mle"
    lse = "lse"


class Delay(StrEnum):
    exponential = "exponential"
    gamma = "gamma"


class Drift(StrEnum):
    constant = "constant"
    step = "step"
    growing = "growing"


class Noise(StrEnum):
    proportional = "proportional"
    constant = "constant"
    inverse = "inverse"


class Detail(StrEnum):
    intervals = "intervals"
    curve = "curve"
    criteria = "criteria"
    holdout = "holdout"
    sensitivity = "sensitivity"
    trend = "trend"


@dataclass(frozen=True, kw_only=True)
class Request:
    models: tuple[str, ...]
    method: str | None
    delay: str
    all_fixed: bool
    drift: str
    noise: str | None
    exact_times: bool
    details: tuple[Detail, ...]
    mission: float | None  # the x of R(x|t)
    finish_share: float
