"""Turns a file's bytes into lines: gzip, encodings and line ends, within stated limits."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator

from edgesoh.errors import LogError
from edgesoh.logs.format import FilePath

MOST_LINE_CHARS = 1 << 20
MOST_UNPACKED_BYTES = 64 << 30
MOST_PACKING = 200  # logs pack 3 to 30 times
ANY_PACKING_BYTES = 16 << 20
_CHUNK_BYTES = 1 << 18
_MOST_PEEKED_CHARS = 4 << 20
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"PK\x03\x04": "a zip archive or workbook inside gzip; unpack it first",
    b"\xfd7zXZ\x00": "packed with xz; unpack it, or pack it with gzip",
    b"BZh91AY": "packed with bzip2; unpack it, or pack it with gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or pack it with gzip",
}


class Lines:
    """Lines without their ends, from pieces of text that may break anywhere."""

    def __init__(self, path: FilePath, pieces: Iterator[str]) -> None:
        self._path = path
        self._pieces = pieces
        self._ready: list[str] = []
        self._open = ""
        self._ended = False
        self._unterminated = False
        self.row = 1  # of the next line

    @property
    def ended_mid_line(self) -> bool:
        """Whether the line taken last was the file's last, and had no line end."""
        return self._unterminated and not self._ready

    def peek(self, count: int) -> list[str]:
        while len(self._ready) < count and sum(map(len, self._ready)) < _MOST_PEEKED_CHARS and self._read():
            pass
        return self._ready[:count]

    def take(self, most: int) -> list[str]:
        """At least one line, unless the file has ended."""
        while len(self._ready) < most and self._read() and not self._ready:
            pass
        taken = self._ready[:most]
        del self._ready[:most]
        self.row += len(taken)
        return taken

    def _read(self) -> bool:
        if self._ended:
            return False
        piece = next(self._pieces, None)
        if piece is None:
            self._ended = True
            # A power cut leaves zeros after the last byte written, and DOS programs a Ctrl-Z.
            if last := self._open.rstrip("\0\x1a"):
                self._ready.append(last)
                self._unterminated = True
            return True
        lines = (self._open + piece).split("\n")
        # Only the first line can be longer than a piece.
        if len(lines[0]) > MOST_LINE_CHARS:
            raise LogError(
                f"{self._path}, row {self.row + len(self._ready)}: the line is longer than the limit of "
                f"{MOST_LINE_CHARS:,} characters; this is not a table of text"
            )
        self._open = lines.pop()
        self._ready += lines
        return True


def check_unpacked(path: FilePath, unpacked: int, packed: int, most: int = MOST_UNPACKED_BYTES) -> None:
    if unpacked > most:
        raise LogError(f"{path}: unpacks to more than the limit of {most >> 30} GiB; split it")
    if unpacked > max(ANY_PACKING_BYTES, MOST_PACKING * packed):
        raise LogError(
            f"{path}: unpacks to more than the limit of {MOST_PACKING} times its size; "
            "if it really is a table, give it as plain text"
        )


def read_text(path: FilePath, raw: io.BufferedReader, encoding: str | None) -> Iterator[str]:
    """Pieces of the file's text, in which every line end is a line feed."""
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    try:
        for piece in _decoded(path, _chunks(path, raw), encoding):
            # Files joined end to end keep their byte-order marks.
            yield line_ends.decode(piece.replace("\ufeff", ""))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise LogError(f"{path}: the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise LogError(f"{path}: {error.strerror or error}") from None
    yield line_ends.decode("", final=True)


class _Counted:
    """Counts the bytes read, as a pipe cannot tell its position."""

    def __init__(self, raw: io.BufferedReader) -> None:
        self._raw = raw
        self.seek = raw.seek
        self.count = 0

    def read(self, size: int) -> bytes:
        data = self._raw.read(size)
        self.count += len(data)
        return data


def _chunks(path: FilePath, raw: io.BufferedReader) -> Iterator[bytes]:
    if raw.peek(2)[:2] != b"\x1f\x8b":
        yield from iter(lambda: raw.read(_CHUNK_BYTES), b"")
        return
    packed, unpacked = _Counted(raw), 0
    with gzip.GzipFile(fileobj=packed, mode="rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            unpacked += len(chunk)
            check_unpacked(path, unpacked, packed.count)
            yield chunk


def _decoded(path: FilePath, chunks: Iterator[bytes], given: str | None) -> Iterator[str]:
    chunk = next(chunks, b"")
    for start, kind in _NOT_TEXT.items():
        if chunk.startswith(start):
            raise LogError(f"{path}: the file is {kind}")
    shown = _shown_encoding(chunk)
    decoder = codecs.getincrementaldecoder(given or shown or "utf-8")(
        "replace" if shown and not given else "strict"
    )
    while chunk:
        try:
            yield decoder.decode(chunk)
        except UnicodeError as error:
            if given or not isinstance(error, UnicodeDecodeError):
                raise LogError(f"{path}: the text is not in {given}; change or drop --encoding") from None
            # Digits and delimiters are the same in every code page, so a wrong guess changes no value.
            decoder = codecs.getincrementaldecoder("cp1252")("replace")
            yield decoder.decode(error.object)
        chunk = next(chunks, b"")


def _shown_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    head = start[:4096].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
