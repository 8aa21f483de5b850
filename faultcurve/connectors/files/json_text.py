"""The values in a JSON file: one document, JSON Lines, or documents joined end to end."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TextIO

import msgspec

from faultcurve.connectors.files.known_lines import KnownLines
from faultcurve.decoding import TextFile
from faultcurve.errors import InputError

MAX_DOCUMENT_CHARACTERS = 1 << 30
# Decoded JSON takes about ten times its size, so longer documents are decoded in pieces.
_DECODED_AT_ONCE = 4 << 20

_DECODER = msgspec.json.Decoder()
_SPLITTER = msgspec.json.Decoder(msgspec.Raw)
_HALF_CHARACTER = re.compile(
    r"(\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w)|\\ud[89a-f]\w\w", re.IGNORECASE | re.ASCII
)


def json_values(
    file: TextFile,
    share: range | None = None,
    shapes: Iterable[type] = (),
    known: KnownLines | None = None,
) -> Iterator[tuple[int | None, Any]]:
    """Each value, with its line if it has one to itself. A long array comes as an iterator.

    With a `share`, only those of the lines that start at these character positions. If the first
    line has one of the `shapes`, later lines that have it come as that type, which is far quicker.
    """
    try:
        with file.open() as stream:
            lines = _lines(stream, share or range(file.size))
            lines = known.unread(lines) if known else lines
            number, line, is_ours = next(lines, (0, "", False))
            try:
                values = _decoded(line, file)
            except msgspec.DecodeError:
                if is_ours:
                    text = line + stream.read(MAX_DOCUMENT_CHARACTERS)
                    yield from ((None, _by_row(v)) for v in _well_formed(file, number, text))
                return
            yield from ((number, _by_row(value)) for value in values if is_ours)
            decoders: list[Callable[[str], Any]] = [msgspec.json.Decoder(s).decode for s in shapes]
            typed = next((decode for decode in decoders if _shaped(decode, line)), None)
            for number, line, _ in lines:
                if typed and (value := _shaped(typed, line)):
                    yield number, value
                else:
                    for value in _well_formed(file, number, line):
                        yield number, value
    except RecursionError:
        raise InputError(
            f"{file.path} is nested too deeply: the limit is several hundred levels, and a "
            "tracker's replies have about ten. Check that it is the right file."
        ) from None


def _by_row(value: Any) -> Any:
    """A data frame as records. pandas saves each column as an object by row number."""
    if type(value) is not dict or all(map(str.isdecimal, value)):
        return value
    if any(isinstance(member, list | Iterator) for member in value.values()):
        return value
    columns = {name: cells for name, cells in value.items() if type(cells) is dict}
    rows = Counter(row for cells in columns.values() for row in cells if row.isdecimal())
    shared = {row for row, cells in rows.items() if cells > 1}
    if not shared or any(cells and shared.isdisjoint(cells) for cells in columns.values()):
        return value  # it has other parts, which may hold issues
    return [{name: cells.get(row) for name, cells in columns.items()} for row in rows]


def _lines(stream: TextIO, share: range) -> Iterator[tuple[int, str, bool]]:
    """The first line with content, which shows the file's form, and those of the share."""
    position, is_first = 0, True
    read_line = partial(stream.readline, MAX_DOCUMENT_CHARACTERS + 1)
    for number, line in enumerate(iter(read_line, ""), 1):
        if position >= share.stop:
            return
        if (is_first or position >= share.start) and not line.isspace():
            yield number, line, position >= share.start
            is_first = False
        position += len(line)


def _shaped(decode: Callable[[str], Any], line: str) -> Any:
    try:
        return decode(line)
    except msgspec.DecodeError:
        return None


def _well_formed(file: TextFile, line: int, text: str) -> Iterable[Any]:
    """The values in the text that starts at that line, or an error that says where it breaks."""
    try:
        return _decoded(text, file)
    except msgspec.DecodeError as error:
        if found := re.search(r"(.*) \(byte (\d+)\)", str(error)):
            line += text.encode()[: int(found[2])].count(b"\n")
            problem = f"{found[1]}. Mend it, or export it again."
        else:
            line += text.rstrip().count("\n")
            cause = "the JSON stops in the middle" if "truncated" in str(error) else error
            problem = f"{cause}. Copy or export the file again."
        raise InputError(f"{file.path}, line {line}: {problem}") from None


def _decoded(text: str, file: TextFile) -> list[Any] | Iterator[Any]:
    if len(text) > MAX_DOCUMENT_CHARACTERS:
        raise InputError(
            f"{file.path} holds a JSON document larger than the limit of "
            f"{MAX_DOCUMENT_CHARACTERS >> 20:,} MB. Save one issue a line, or a file a page."
        )
    # Trackers cut long texts anywhere, even between the two halves of an emoji.
    if r"\ud" in text or r"\uD" in text:
        text = _HALF_CHARACTER.sub(lambda found: found[1] or r"\ufffd", text)
    if len(text) <= _DECODED_AT_ONCE:
        return _DECODER.decode_lines(text)
    return (_in_pieces(raw, file) for raw in _SPLITTER.decode_lines(text))


def _in_pieces(raw: msgspec.Raw, file: TextFile, depth: int = 0) -> Any:
    opening = bytes(memoryview(raw)[:1]) if len(raw) > _DECODED_AT_ONCE else None
    if opening == b"[" and depth < 2:
        items = msgspec.json.decode(raw, type=list[msgspec.Raw])
        return (_in_pieces(item, file, depth + 1) for item in items)
    if opening == b"{" and depth < 1:
        members = msgspec.json.decode(raw, type=dict[str, msgspec.Raw])
        return {key: _in_pieces(member, file, depth + 1) for key, member in members.items()}
    try:
        return _DECODER.decode(raw)
    except (msgspec.DecodeError, RecursionError) as error:  # splitting checks only the syntax
        raise InputError(f"{file.path}: {error}. Mend it, or export it again.") from None
