"""The series that are fitted, as plain values that can travel to another process."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import msgspec
import numpy as np

from faultcurve.config.fitting import Fitting
from faultcurve.models.series import Floats
from faultcurve.version import __version__


@dataclass(frozen=True)
class Window:
    """One release's counts by interval. `t` holds the intervals' ends on its own clock."""

    version: str | None
    t: Floats
    detected: Floats
    corrected: Floats | None
    merged: tuple[str, ...] = ()


@dataclass(frozen=True)
class Series:
    """One window, or for a chain several that follow each other."""

    scope: Literal["version", "project", "chain"]
    windows: tuple[Window, ...]
    clock_start: datetime | None = None  # None for a count table
    early_faults: int = 0
    is_resting: bool = False
    # Each fault's detection and correction in weeks on the clock; NaN for one with no fix.
    fault_times: tuple[Floats, Floats] | None = None

    @property
    def version(self) -> str | None:
        return self.windows[0].version if self.scope == "version" else None

    @property
    def t(self) -> Floats:
        starts = np.cumsum([0, *(window.t[-1] for window in self.windows[:-1])])
        return np.concatenate([w.t + start for w, start in zip(self.windows, starts, strict=True)])

    @property
    def detected(self) -> Floats:
        return np.concatenate([window.detected for window in self.windows])

    @property
    def corrected(self) -> Floats | None:
        parts = [window.corrected for window in self.windows if window.corrected is not None]
        return np.concatenate(parts) if parts else None

    def digest(self, settings: Fitting) -> str:
        """Changes exactly when the fits could."""
        return hashlib.sha256(
            msgspec.json.encode(
                [self, settings.model_dump(), __version__], enc_hook=lambda array: array.tolist()
            )
        ).hexdigest()
