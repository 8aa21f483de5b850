"""Weeks start on Monday at 00:00 UTC."""

from datetime import UTC, date, datetime, time, timedelta

WEEK = timedelta(weeks=1)


def monday_of(moment: datetime) -> date:
    day = moment.astimezone(UTC).date()
    return day - timedelta(days=day.weekday())


def midnight(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)
