"""What each line of JSON gave when it was last read, so that an unchanged one is not read again.

Besides its issue, a line may add releases, a repository or a warning to the findings. Lines that
add the same form a group, and a file's first line of each group is always read.
"""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256

import msgspec

from faultcurve.records import Issue

_Line = tuple[int, str, bool]  # its text is in the middle
# By the line's digest: its issue's id, or None for a pull request, and its group.
_Index = dict[bytes, tuple[str | None, int]]
_DIGEST_BYTES = 12
_LONGEST_LINE = 16 << 20  # a longer one is a whole export


@dataclass(frozen=True)
class LinesRead:
    index: bytes  # for the next reading
    gone: list[str] | None  # the ids that no line has any longer. None if no line was passed over


class KnownLines:
    def __init__(self, index: bytes = b"") -> None:
        self._before = msgspec.msgpack.decode(index, type=_Index) if index else {}
        self._now: _Index = {}
        self._groups: dict[Hashable, int] = {}
        self._given: list[tuple[str | None, int] | None] = []  # by each value on the present line
        self.passed_over = 0
        self._pull_requests = 0  # among those

    def unread(self, lines: Iterator[_Line]) -> Iterator[_Line]:
        """Those of a file's lines that must be read. Each is, before the next is asked for."""
        regrouped: dict[int | None, int] = {}
        for line in lines:
            digest = self._digest(line[1])
            issue, group = self._before.get(digest, (None, None))
            if group in regrouped:
                self._now[digest] = issue, regrouped[group]
                self.passed_over += 1
                self._pull_requests += issue is None
                continue
            self._given = []
            yield line
            if len(self._given) == 1 and (given := self._given[0]) and digest:
                self._now[digest] = given
                if group is not None:
                    regrouped[group] = given[1]

    def _digest(self, line: str) -> bytes:
        """Of the line without its spacing, which most lines have none of."""
        if len(line) > _LONGEST_LINE:
            return b""
        text = line.encode().rstrip(b"\n")
        if (digest := sha256(text).digest()[:_DIGEST_BYTES]) not in self._before:
            with suppress(msgspec.DecodeError, RecursionError):
                return sha256(msgspec.json.format(text, indent=-1)).digest()[:_DIGEST_BYTES]
        return digest

    def begin_value(self) -> None:
        self._given.append(None)

    def gave(self, issue: Issue | None, findings: Hashable) -> None:
        """The value was a bare issue or pull request, which added those findings."""
        group = self._groups.setdefault(findings, len(self._groups))
        self._given[-1] = issue.id if issue else None, group

    def close(self, issues_read: int) -> LinesRead | None:
        """None unless each issue had a line and an id to itself: copies must be seen together."""
        ids = {issue for issue, _ in self._now.values()} - {None}
        if len(ids) != issues_read + self.passed_over - self._pull_requests:
            return None
        gone = [i for i, _ in self._before.values() if i not in ids and i is not None]
        return LinesRead(msgspec.msgpack.encode(self._now), gone if self.passed_over else None)
