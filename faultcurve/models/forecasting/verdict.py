"""Where a version stands, judged from its detections alone."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from faultcurve.models.forecasting.ledger import without_bursts
from faultcurve.models.series import Floats
from faultcurve.models.trend import SIGNIFICANT, laplace_trend
from faultcurve.plurals import counted

Verdict = Literal["too little data", "still rising", "steady", "settling", "settled", "superseded"]
Trend = Literal["rising", "flat", "falling"]

LEAST_INTERVALS = 4
_RECENT = 13
_SETTLED_SHARE = 0.1


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    trend: Trend | None = None
    laplace: float | None = None  # over the recent intervals, allowing for overdispersion


def judge(counts: Floats, t: Floats, unit: str = "week") -> Judgement:
    """`counts` are the faults in LEAST_INTERVALS or more whole intervals, which end at `t`."""
    widths = np.diff(t, prepend=0.0)
    widths /= np.median(widths)
    reported, counts = counts, np.floor(without_bursts(counts / widths) * widths + 0.5)
    laplace = _laplace(counts[-_RECENT:], widths[-_RECENT:])
    longer = _laplace(counts[-2 * _RECENT :], widths[-2 * _RECENT :])

    span = min(max(len(counts) // 3, 2), _RECENT)
    found, lengths = (np.convolve(each, np.ones(span), "valid") for each in (counts, widths))
    rates = found / lengths
    peak = int(rates.argmax())
    noise = np.sqrt(_dispersion(counts, widths) * (rates / lengths)[[peak, -1]].sum())
    # The busiest of many stretches is high by chance alone, so the test's 5% is shared among them.
    is_below_peak = rates[peak] - rates[-1] > -ndtri(0.05 * span / len(counts)) * noise
    lately = _against_busiest(reported, found, lengths, unit)

    if rates[-1] <= _SETTLED_SHARE * rates[peak] and (is_below_peak or span == _RECENT):
        return Judgement("settled", f"Reports have died down: {lately}.", "falling", laplace)
    if laplace > SIGNIFICANT or (longer > SIGNIFICANT and laplace > 0):
        half = min(len(counts) // 2, _RECENT // 2 if laplace > SIGNIFICANT else _RECENT)
        before = reported[-2 * half : -half].sum()
        lately = f"{_latest(reported, half, unit)}, against {before:,.0f} in the {half} before"
        return Judgement("still rising", f"Reports are speeding up: {lately}.", "rising", laplace)
    if min(laplace, longer) < -SIGNIFICANT or (is_below_peak and rates[-1] <= rates[peak] / 2):
        return Judgement("settling", f"Reports are slowing down: {lately}.", "falling", laplace)
    return Judgement("steady", f"Reports show no clear trend: {lately}.", "flat", laplace)


def _against_busiest(reported: Floats, judged: Floats, lengths: Floats, unit: str) -> str:
    """In true counts. `judged` holds each stretch's faults with its bursts cut down."""
    span = len(reported) - len(judged) + 1
    found = np.convolve(reported, np.ones(span), "valid")
    busiest = int((found / lengths).argmax())
    said = f"{_latest(reported, span, unit)}, against {found[busiest]:,.0f} in the busiest {span}"
    has_burst = found[busiest] > judged[busiest]
    return f"{said}, which had a burst that is given less weight" if has_burst else said


def _latest(counts: Floats, span: int, unit: str) -> str:
    return f"{counted(int(counts[-span:].sum()), 'fault')} in the last {span} {unit}s"


def _laplace(counts: Floats, widths: Floats) -> float:
    factor = laplace_trend(counts, widths.cumsum())[-1] / np.sqrt(_dispersion(counts, widths))
    return float(np.nan_to_num(factor))


def _dispersion(counts: Floats, widths: Floats) -> float:
    """Variance over mean, from the differences between neighbours so that a trend adds little."""
    rates = counts / widths
    poisson = np.sum((rates / widths)[1:] + (rates / widths)[:-1])
    return max(float(np.sum(np.diff(rates) ** 2) / poisson), 1.0) if poisson else 1.0
