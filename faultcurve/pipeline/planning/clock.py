"""Between a model's time and the calendar."""

from dataclasses import dataclass
from datetime import date, timedelta

from faultcurve.config.settings import Costs
from faultcurve.models import ModelInputError
from faultcurve.models.planning import Policy


@dataclass(frozen=True)
class Clock:
    """Weeks from `start`, or where that is None, any unit from any start."""

    start: date | None

    def day(self, t: float | None) -> date | None:
        if self.start is None or t is None or t >= (date.max - self.start).days / 7:
            return None
        # Rounded first, so that a deadline's own time gives its day back.
        return self.start + timedelta(days=int(round(7 * t, 6)))

    def policy(self, costs: Costs) -> Policy:
        """The costs, with a deadline that is a date put on this clock."""
        values = costs.model_dump(exclude={"model"}, exclude_none=True)
        if isinstance(costs.deadline, date):
            if self.start is None:
                raise ModelInputError(
                    "The deadline is a date, but the model's time has none. "
                    "Give the deadline as a time, or the day on which t is 0 with --start."
                )
            values["deadline"] = (costs.deadline - self.start).days / 7
        return Policy(**values)
