"""Dates in the spellings of trackers, spreadsheets and people.

General parsers fill in a missing part and settle day and month cell by cell; either would move
faults to the wrong week in silence.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo

from faultcurve.config.settings import DateOrder, FileLayout
from faultcurve.connectors.files.tables import quoted
from faultcurve.errors import InputError
from faultcurve.records import YEARS, outside_span
from faultcurve.translations import CHINESE_MONTHS, HALF_DAYS, MONTHS

DateCells = Iterable[tuple[str, str]]  # each with its place

# Abbreviations with several meanings (IST, CST, BST) are left out.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 (sheets have no zones)

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_CLOCK = re.compile(
    r"(?:(?<=\d)t|\bat )?(?<![\d:])(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)? ?(?:(?P<half>[ap])\.? ?m\b\.?)? ?"
    r"(?P<zone>[a-z]{1,4}(?![a-z]))? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\b(de|of|\u0433|r)\b|\(.*\)$|[年月日년월일]")
_YEAR_BEFORE_OFFSET = re.compile(r"(\d\d:\d\d:\d\d) (\d{4})(?= [+-]\d{4}$)")  # as git writes
_ZONE_AFTER_OFFSET = re.compile(r"(?<=:\d\d)([\d.]* ?[+-]\d\d:?\d\d) ?([a-z]+|\[.*\])$")  # Go, Java
_CLOCK_WITHOUT_COLON = re.compile(r"(?<= )\d\d?[.h]\d\d(\.\d\d)?$")  # 17.20, 17h20
_EASTERN_MONTH = re.compile(r"(?<=\d/)(\w\w?)[月월](?=/\d)")  # Jira's 08/一月/24 and 08/1월/24
_HALF_DAY = re.compile(rf"({'|'.join(HALF_DAYS)}) ?(\d\d?:[\d:]+)?")
_PART = re.compile(r"\d+|[^\W\d_]+")


class DateReader:
    """Reads the dates of one file, all in one order of day and month."""

    def __init__(self, layout: FileLayout, *evidence: Callable[[], DateCells]) -> None:
        """`evidence` yields the file's dates, then its neighbours'; it is read only if needed."""
        self._zone = UTC if layout.time_zone == "UTC" else ZoneInfo(layout.time_zone)
        self._orders: list[DateOrder] | None = [layout.date_order] if layout.date_order else None
        self._evidence = evidence

    def read(self, text: str, place: str) -> datetime:
        """A zone-aware time. Raises ValueError for what is not a date."""
        try:
            moment = self._as_written(text, place)
        except (ValueError, OverflowError):
            raise ValueError(f"{quoted(text)} is not a date") from None
        if moment.tzinfo:
            return moment
        # A day without a time stays that day, and so in its week.
        return moment.replace(tzinfo=UTC if moment.time() == time() else self._zone)

    def _as_written(self, text: str, place: str) -> datetime:
        if _NUMBER.fullmatch(text):
            return from_number(text)
        with suppress(ValueError):
            return datetime.fromisoformat(text)
        day, clock = _split(text)
        days = _readings(day)
        if days and None not in days:
            days = {order: days[order] for order in self._possible_orders() if order in days}
            days = {order: days[order] for order in _customary(day, days) or days}
        if not days:
            raise ValueError(text)
        if len(set(days.values())) > 1:
            raise InputError(
                f"{place}: {quoted(text)} could be "
                + " or ".join(f"{value:%d %B %Y}" for value in days.values())
                + ", and no other date in the file settles it. Set `date_order` to "
                + " or ".join(f'"{order}"' for order in days)
                + ", in the settings or with `faultcurve add FILE --set date_order=...`."
            )
        return _at(next(iter(days.values())), clock)

    def _possible_orders(self) -> list[DateOrder]:
        if self._orders is None:
            self._orders = ["dmy", "mdy", "ymd"]
            for cells in self._evidence:
                if len(self._orders) > 1:
                    self._orders = _narrowed(self._orders, cells())
        return self._orders


def is_written_date(text: str) -> bool:
    """Whether it is a day under some order of day and month. A bare number is none."""
    return bool(_readings(_split(text)[0]))


def check_span(moment: datetime, place: str) -> None:
    if moment.year not in YEARS:
        raise InputError(f"{place}: {outside_span(moment)}. Correct it, or remove that entry.")


def _narrowed(orders: list[DateOrder], cells: DateCells) -> list[DateOrder]:
    """The orders under which every date is valid."""
    witness = ""
    for place, text in cells:
        days = _readings(_split(text)[0])
        if not days or None in days:
            continue
        fitting = [order for order in orders if order in days]
        if not fitting:
            raise InputError(
                f"{place}: {quoted(text)} has day and month in another order than {witness}. "
                "Spell the dates one way, or set `date_order` to the right order."
            )
        if fitting != orders:
            orders, witness = fitting, f"{quoted(text)} ({place})"
    return orders


def _customary(day: str, orders: Iterable[DateOrder | None]) -> list[DateOrder | None]:
    """Where the file leaves a choice: 1.2.24 is day first, and 24/1/2 is not year first."""
    if "." in day:
        return [order for order in orders if order == "dmy"]
    return [order for order in orders if order != "ymd" or "-" in day]


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    """The day's part of a date, and its time of day."""
    text = text[:100].casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
        text = _HALF_DAY.sub(lambda half: f" {half[2] or ''} {HALF_DAYS[half[1]]}", text)
        text = _EASTERN_MONTH.sub(_month_name, text)
    text = _YEAR_BEFORE_OFFSET.sub(r"\2 \1", " ".join(text.split()))
    text = _ZONE_AFTER_OFFSET.sub(r"\1", text)
    text = _CLOCK_WITHOUT_COLON.sub(lambda clock: re.sub("[.h]", ":", clock[0]), text)
    clock = _CLOCK.search(text)
    return (f"{text[: clock.start()]} {text[clock.end() :]}".strip() if clock else text), clock


def _month_name(month: re.Match[str]) -> str:
    for number, (numeral, names) in enumerate(zip(CHINESE_MONTHS, MONTHS, strict=True), 1):
        if month[1].lstrip("0") in (numeral, str(number)):
            return names.split()[0]
    return month[0]


def _readings(day: str) -> dict[DateOrder | None, date]:
    """The day under each order that makes it valid; under None when its spelling settles it."""
    parts = _PART.findall(_FILLER.sub(" ", day))
    if len(parts) == 4 and parts[0].isalpha():  # the day of the week
        del parts[0]
    if len(parts) != 3:
        return {}
    first, second, third = parts
    candidates: dict[DateOrder | None, tuple[str, str, str]]
    if first.isalpha():
        candidates = {None: (third, first, second)}
    elif len(first) == 4:
        candidates = {None: (first, second, third)}
    elif second.isalpha():
        candidates = {None: (third, second, first)}
    else:
        candidates = {"dmy": (third, second, first), "mdy": (third, first, second)}
        if len(third) == 2:
            candidates["ymd"] = (first, second, third)
    days = {}
    for order, (year, month, number) in candidates.items():
        with suppress(ValueError, KeyError, OverflowError):
            days[order] = date(_year(year), _month(month), int(number))
    return days


def _year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError(text)
    return int(text) if len(text) == 4 else YEARS[0] + (int(text) - YEARS[0]) % 100


@cache
def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    (month,) = (
        number
        for number, names in enumerate(MONTHS, 1)
        if len(text) >= 3 and any(name.startswith(text) for name in names.split())
    )
    return month


def _at(day: date, clock: re.Match[str] | None) -> datetime:
    if clock is None:
        return datetime.combine(day, time())
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    micro = int((clock["fraction"] or "").ljust(6, "0")[:6])
    minute, second = int(clock["minute"]), int(clock["second"] or 0)
    return datetime(day.year, day.month, day.day, hour, minute, second, micro, _zone(clock))


def _zone(clock: re.Match[str]) -> tzinfo | None:
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return timezone(-offset if clock["sign"] == "-" else offset)
    if clock["zone"] in (None, "uhr", "h"):
        return None
    if clock["zone"] not in _ZONE_HOURS:
        raise ValueError(clock["zone"])
    return timezone(timedelta(hours=_ZONE_HOURS[clock["zone"]]))


def from_number(text: str) -> datetime:
    """A spreadsheet's day number, yyyymmdd, or Unix time; their ranges do not meet."""
    value = float(text.replace(",", "."))
    if 25_569 <= value < 73_051:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(value * 86_400))
    if len(text) == 8 and text.isdigit():
        return datetime.fromisoformat(text)
    if 1e8 <= value < 4e9 or 4e11 <= value < 4e12:
        return datetime.fromtimestamp(value if value < 4e9 else value / 1000, UTC)
    raise ValueError(text)
