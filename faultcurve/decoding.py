"""Text files as people save them: packed or not, in Unicode or a legacy code page."""

import codecs
import gzip
import io
import logging
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from faultcurve.errors import InputError

log = logging.getLogger(__name__)

MAX_BYTES = 16 << 30
MAX_SMALL_FILE_BYTES = 16 << 20
# Tracker data packs 5 to 50 times; only padding comes near gzip's own ceiling of 1,032.
MAX_PACKING_RATIO = 400
_ANY_RATIO_BELOW = 32 << 20
_BLOCK = 1 << 20
GZIP = b"\x1f\x8b"

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*\bencoding\s*=\s*["']([\w.-]+)""")
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950"]
_STRAY_BYTES = "faultcurve.stray_bytes"


if TYPE_CHECKING:
    _Path = Path
else:
    _Path = type(Path())  # Path itself can be subclassed only from Python 3.12


class UnpackedPath(_Path):
    """A file as messages name it, such as bugs.zip/1.csv, whose bytes are `stored` elsewhere."""

    stored: Path


@dataclass(frozen=True)
class TextFile:
    """A file that is known to be whole, within the size limits, and text."""

    path: Path
    encoding: str
    size: int  # in bytes, unpacked
    doubt: str | None = None  # what to tell the user when the encoding is a guess
    content: bytes | None = field(default=None, repr=False)  # of a small file, unpacked

    def warn_of_doubt(self) -> None:
        if self.doubt:
            log.warning("%s Save it as UTF-8 if any letters look wrong.", self.doubt)

    @contextmanager
    def open(self) -> Iterator[TextIO]:
        errors = _STRAY_BYTES if self.doubt else "strict"
        with io.BytesIO(self.content) if self.content else _unpacked(self.path) as stream:
            try:
                yield io.TextIOWrapper(stream, self.encoding, errors)
            except UnicodeError:
                raise InputError(
                    f"{self.path} is not {self.encoding} text throughout. It may be cut short: "
                    "save it again as UTF-8, or correct the `encoding` setting."
                ) from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """The whole of a small text file, with every kind of line end as a newline."""
    file = text_file(path, encoding, max_bytes=MAX_SMALL_FILE_BYTES)
    file.warn_of_doubt()
    with file.open() as stream:
        return stream.read()


def text_file(path: Path, encoding: str | None = None, *, max_bytes: int = MAX_BYTES) -> TextFile:
    """Check a file and settle its encoding. A byte-order mark outranks the one given."""
    head, foreign, size, content = _scan(path, max_bytes)
    name, doubt = _encoding(path, head, foreign, encoding)
    return TextFile(path, name, size, doubt, content)


def _encoding(
    path: Path, head: bytes, foreign: bytes, encoding: str | None
) -> tuple[str, str | None]:
    """And what to tell the user if it is a guess."""
    if known := _marked_encoding(head) or encoding:
        return checked_encoding(known), None
    if head.count(0) > len(head) // 20 + 1:
        raise InputError(f"{path} is not a text file. Save it as CSV, JSON or XML, in UTF-8.")
    if not foreign:
        return "utf-8", None
    declared = _XML_DECLARATION.match(head)
    if declared and not declared[1].lower().startswith(b"utf"):
        return checked_encoding(declared[1].decode()), None
    guess = _guess_encoding(foreign)
    read_as = f"UTF-8 with stray {_WESTERN} bytes" if guess == "utf-8" else guess
    return guess, f"{path} is not valid UTF-8, and was read as {read_as}."


def checked_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"{name!r} is not a text encoding. Use a name such as utf-8, cp1252 or shift_jis."
        ) from None
    return name


def check_unpacked_size(path: Path, packed: int, size: int, max_bytes: int = MAX_BYTES) -> None:
    if size > max_bytes:
        raise InputError(
            f"{path} is larger than the limit of {max_bytes >> 20:,} MB. Check that it is the "
            "right file; a larger export can be split over a folder of files."
        )
    if size > max(_ANY_RATIO_BELOW, MAX_PACKING_RATIO * packed):
        raise InputError(
            f"{path} unpacks to more than {MAX_PACKING_RATIO} times its size, which is the "
            "limit. If it is a real export, unpack it first."
        )


def stored_size(path: Path) -> int:
    return (path.stored if isinstance(path, UnpackedPath) else path).stat().st_size


def unglobbed(file: Path) -> str:
    """DuckDB reads *, ? and [ in a path as a pattern."""
    return "".join(f"[{char}]" if char in "*?[" else char for char in str(file))


@contextmanager
def readable(path: Path) -> Iterator[io.BufferedReader]:
    """The file's bytes as they are on disk."""
    if isinstance(path, UnpackedPath):
        path = path.stored
    try:
        if path.is_fifo() or path.is_char_device():  # a file is read more than once
            raise InputError(f"{path} is a pipe or a device. Save its content to a file first.")
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    with stream:
        yield stream


@contextmanager
def _unpacked(path: Path) -> Iterator[io.BufferedReader | gzip.GzipFile]:
    with readable(path) as stream:
        try:
            yield gzip.GzipFile(fileobj=stream) if stream.peek(2)[:2] == GZIP else stream
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(f"{path} is cut short or damaged. Copy or export it again.") from None


def _scan(path: Path, max_bytes: int) -> tuple[bytes, bytes, int, bytes | None]:
    """Its first bytes, the first block that is not UTF-8, its size, and all if it is small."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    head = foreign = b""
    size, blocks = 0, []
    with _unpacked(path) as stream:
        packed = stored_size(path)
        while block := stream.read(_BLOCK):
            head = head or block[:1024]
            size += len(block)
            blocks += [block] if size <= MAX_SMALL_FILE_BYTES else []
            check_unpacked_size(path, packed, max(size, packed), max_bytes)
            try:
                decoder.decode(block, final=len(block) < _BLOCK)
            except UnicodeDecodeError:
                foreign = foreign or block
    return head, foreign, size, b"".join(blocks) if size <= MAX_SMALL_FILE_BYTES else None


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_encoding(block: bytes) -> str:
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    as_utf8 = block.decode("utf-8", "replace")
    stray = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - stray >= 2 * stray:
        return "utf-8"
    # The ASCII around them would drown the few words that tell one code page from another.
    words = [word for word in re.split(rb"[\x00-\x2f;]+", block) if not word.isascii()]
    sample = b" ".join(words[:5000])
    # Cyrillic text is mostly small letters, which fill the last 32 places of cp1251. A few
    # words of it would also pass for Korean or Chinese, whose bytes are spread more widely.
    if sum(byte >= 0xE0 for byte in sample) > 0.65 * len(sample.replace(b" ", b"")):
        return "cp1251"
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    if (best := matches.best()) is None:
        return _WESTERN
    # Latin code pages differ in few letters, so a near tie goes to the commonest.
    for match in matches:
        if _WESTERN in match.could_be_from_charset and match.chaos <= best.chaos + 0.02:
            return _WESTERN
    return best.encoding


def _as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode(_WESTERN, "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_western)
