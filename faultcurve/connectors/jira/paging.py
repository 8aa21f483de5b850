"""Walking a search sorted by creation time without losing an issue.

Both walks can start again from the last creation time that they saw, which is their cursor.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field

from faultcurve.connectors.payloads import Payload, moment

_RESULT_WINDOW = 10_000  # newer sites give nothing past this offset
_MAX_STALLS = 3


class Stuck(Exception):
    """The search has more to give and does not give it."""


@dataclass
class Walk:
    created_since: int | None  # milliseconds since 1970
    remaining: int | None = None
    _seen: set[str] = field(default_factory=set)
    _stalls: int = 0

    @property
    def has_begun(self) -> bool:
        return bool(self._seen)

    def by_offset(
        self, search: Callable[[int | None, int], tuple[list[Payload], int]], page_size: int
    ) -> Iterator[list[Payload]]:
        """Server and Data Center. Each stretch starts from the cursor, at offset 0."""
        while not (yield from self._stretch(search, page_size)):
            self._stall()

    def by_token(
        self, search: Callable[[int | None, str | None], tuple[list[Payload], str | None]]
    ) -> Iterator[list[Payload]]:
        """Cloud."""
        start, token, used = self.created_since, None, set[str]()
        while True:
            rows, token = search(start, token)
            yield (unseen := self._unseen(rows))
            if not token:
                return
            if token in used:
                raise Stuck
            used.add(token)
            if not unseen:
                self._stall()

    def _stretch(
        self, search: Callable[[int | None, int], tuple[list[Payload], int]], page_size: int
    ) -> Generator[list[Payload], None, bool]:
        """True at the end of the search; False when the offsets can no longer be trusted.

        Pages overlap by one issue. If a page does not begin with an issue already walked,
        deletions have shifted the list under us.
        """
        start, offset, overlap, walked = self.created_since, 0, 0, set[str]()
        while True:
            rows, total = search(start, offset)
            ids = [str(row["id"]) for row in rows]
            has_gap = overlap > 0 and not walked.intersection(ids[:1])
            is_repeat = len(ids) > overlap and walked.issuperset(ids)
            if has_gap or is_repeat:
                return False
            self.remaining = max(total - offset - len(rows), 0)
            yield self._unseen(rows)
            if not rows or self.remaining == 0:
                return self.remaining == 0
            walked.update(ids)
            overlap = min(1, len(rows) - 1)
            offset += len(rows) - overlap
            if offset + page_size > _RESULT_WINDOW and self.created_since != start:
                return False

    def _unseen(self, rows: list[Payload]) -> list[Payload]:
        unseen = [row for row in rows if str(row["id"]) not in self._seen]
        self._seen.update(str(row["id"]) for row in unseen)
        if unseen:
            self._stalls = 0
            self.created_since = _last_creation(rows) or self.created_since
        return unseen

    def _stall(self) -> None:
        self._stalls += 1
        if self._stalls > _MAX_STALLS:
            raise Stuck


def _last_creation(rows: list[Payload]) -> int | None:
    """In whole seconds, as Jira's index keeps it."""
    for row in reversed(rows):
        try:
            return int(moment(row["fields"]["created"]).timestamp()) * 1000
        except (KeyError, TypeError, ValueError):
            continue
    return None
