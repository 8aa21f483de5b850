"""Zip archives and Parquet files, unpacked into plain files under names of our own."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import IO

import duckdb

from faultcurve.decoding import GZIP, UnpackedPath, check_unpacked_size, readable, stored_size
from faultcurve.errors import InputError

MAX_MEMBERS = 100_000
MAX_ARCHIVE_DEPTH = 2  # a zip of zips
MAX_PARQUET_DEPTH = 50

# Old workbooks are among them so as to be refused, not overlooked.
_DATA_FILE = re.compile(
    r"\.(jsonl?|ndjson|csv|tsv|txt|xml|xls[xm]?|ods|zip|gz|parquet)$", re.IGNORECASE
)
_HIDDEN = (".", "~$", "__MACOSX")
_PARQUET, _ZIP, _EMPTY_ZIP = b"PAR1", b"PK\x03\x04", b"PK\x05\x06"
_OF_DOCUMENTS = ("xl/", "[Content_Types].xml", "mimetype")
_BLOCK = 1 << 20
_ROWS_AT_ONCE = 200
_STRING_OR_NAN = re.compile(r'("(?:[^"\\]++|\\.)*+")|NaN|-?Infinity')
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, ValueError)


def is_data_file(parts: Iterable[str]) -> bool:
    """By the names on its path within a folder or an archive."""
    names = [part for part in parts if part not in (".", "..")] or [""]
    return bool(_DATA_FILE.search(names[-1])) and not any(n.startswith(_HIDDEN) for n in names)


def page_order(name: object) -> str:
    """Page 9 before page 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(name))


def is_packed(path: Path) -> bool:
    with readable(path) as stream:
        magic = stream.read(4)
        if magic not in (_ZIP, _EMPTY_ZIP):
            return magic == _PARQUET
        try:
            names = zipfile.ZipFile(stream).namelist()
        except _DAMAGE:
            return path.suffix.lower() == ".zip"
    return not any(name.startswith(_OF_DOCUMENTS) for name in names)


class Unpacker:
    """Unpacks one file into an empty folder. All that it holds, at any depth, shares the limits."""

    def __init__(self, path: Path, folder: Path) -> None:
        self._path, self._packed, self._size = path, stored_size(path), 0
        self._folder, self._numbers = folder, count(1)

    def files(self) -> list[Path]:
        return list(self._files(self._path, 0))

    def _files(self, path: Path, depth: int) -> Iterator[Path]:
        if not is_packed(path):
            yield path
            return
        with readable(path) as stream:
            if stream.peek(4)[:4] == _PARQUET:
                # DuckDB would take the brackets or stars in the file's own name for a pattern.
                copy = self._written(path, _blocks(stream))
                yield self._written(path, _parquet_text(copy))
            elif depth < MAX_ARCHIVE_DEPTH:
                for member in self._members(path, stream):
                    yield from self._files(member, depth + 1)
            else:
                raise InputError(
                    f"{path} is nested deeper than the limit of {MAX_ARCHIVE_DEPTH} archives. "
                    "Unpack it first."
                )

    def _members(self, path: Path, stream: IO[bytes]) -> list[UnpackedPath]:
        members = []
        try:
            archive = zipfile.ZipFile(stream)
            for entry in sorted(archive.infolist(), key=lambda entry: page_order(entry.filename)):
                if is_data_file(re.split(r"[/\\]", entry.filename)):
                    with archive.open(entry) as member:
                        is_gzip = member.read(2) == GZIP
                        member.seek(0)
                        blocks = _blocks(gzip.GzipFile(fileobj=member) if is_gzip else member)
                        name = re.sub(r"[\0-\x1f]", " ", entry.filename)
                        members.append(self._written(f"{path}/{name}", blocks))
        except _DAMAGE:
            raise InputError(
                f"{path} is cut short, damaged or has a password. Unpack it and give the folder."
            ) from None
        return members

    def _written(self, name: Path | str, blocks: Iterable[bytes]) -> UnpackedPath:
        if (number := next(self._numbers)) > MAX_MEMBERS:
            raise InputError(
                f"{self._path} holds more than the limit of {MAX_MEMBERS:,} files. Unpack it first."
            )
        file = UnpackedPath(name)
        file.stored = self._folder / str(number)
        with file.stored.open("wb") as stream:
            for block in blocks:
                self._size += len(block)
                check_unpacked_size(self._path, self._packed, self._size)
                stream.write(block)
        return file


def _blocks(stream: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    return iter(partial(stream.read, _BLOCK), b"")


def _parquet_text(file: UnpackedPath) -> Iterator[bytes]:
    """CSV, or JSON Lines if it holds lists or objects."""
    stored = [str(file.stored)]
    config = {"autoinstall_known_extensions": False, "memory_limit": "2GB", "temp_directory": ""}
    try:
        with duckdb.connect(config={**config, "threads": 1}) as connection:  # type: ignore[dict-item]
            connection.execute("SET TimeZone = 'UTC'")
            connection.execute("SET allowed_paths = ?", [stored])
            connection.execute("SET enable_external_access = false")
            depth = _checked_depth(connection, file)
            as_text = "SELECT COLUMNS(*)::VARCHAR FROM read_parquet(?)"
            first = connection.execute(f"{as_text} LIMIT 1", stored).fetchone() or ()
            if not first:  # one of a folder's parts may have no rows
                yield b"[]"
                return
            if depth > 1 or any(cell and cell.startswith('{"') for cell in first):
                connection.execute("SELECT to_json(_row) FROM read_parquet(?) AS _row", stored)
                while rows := connection.fetchmany(_ROWS_AT_ONCE):
                    yield "".join(f"{_without_nan(text)}\n" for (text,) in rows).encode()
                return
            connection.execute(as_text, stored)
            rows = [tuple(column[0] for column in connection.description)]
            while rows:
                csv.writer(text := io.StringIO()).writerows(rows)
                yield text.getvalue().encode()
                rows = connection.fetchmany(_ROWS_AT_ONCE)
    except duckdb.Error:
        raise InputError(
            f"{file} is a Parquet file that is cut short, damaged, encrypted or too large to "
            "unpack. Copy or export it again."
        ) from None


def _without_nan(text: str) -> str:
    """DuckDB writes it, though JSON has no such number."""
    if "NaN" not in text and "Infinity" not in text:
        return text
    return _STRING_OR_NAN.sub(lambda found: found[1] or "null", text)


def _checked_depth(connection: duckdb.DuckDBPyConnection, file: UnpackedPath) -> int:
    """The levels of its columns, once they and the size that it declares are within the limits."""
    stored = [str(file.stored)]
    query = "SELECT num_children FROM parquet_schema(?)"
    unread: list[int] = []  # the children of each open group
    depth = 0
    for (children,) in connection.execute(query, stored).fetchall():
        depth = max(depth, len(unread))
        if unread:
            unread[-1] -= 1
        unread.append(children or 0)
        while unread and not unread[-1]:
            unread.pop()
    if depth > MAX_PARQUET_DEPTH:
        raise InputError(
            f"{file} is nested deeper than the limit of {MAX_PARQUET_DEPTH} levels. "
            "Check that it is the right file."
        )
    query = "SELECT coalesce(sum(total_uncompressed_size), 0) FROM parquet_metadata(?)"
    check_unpacked_size(file, stored_size(file), connection.execute(query, stored).fetchall()[0][0])
    return depth
