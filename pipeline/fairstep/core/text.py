"""The one place where files are opened, decompressed and decoded."""

from __future__ import annotations

import codecs
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from hashlib import file_digest, sha256
from importlib import import_module
from io import BufferedReader, RawIOBase
from itertools import chain, islice
from typing import IO, TYPE_CHECKING

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError, suggestion

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

BLOCK_BYTES = 2**20  # small enough that a block's working arrays stay in the cache

_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ\0": "lzma"}
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "an RTF document",
    "|".join(magic.decode() for magic in _COMPRESSIONS).encode(): "compressed twice",
}
_TAR = re.compile(rb"(?s).{257}ustar(\0|  \0)")
_PLAIN_TEXT = "give a text file, plain or compressed with gzip, bzip2 or xz"
# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_LEGACY = {
    "gbk": "saved in GBK",
    "euc-kr": "saved in EUC-KR",
    "euc-jp": "saved in EUC-JP",
    "cp932": "saved in Shift JIS",
    "big5": "saved in Big5",
    "mac-roman": "saved in Mac Roman",
    "cp437": "saved in a DOS code page",
    "utf-8": "encoded twice",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Windows-1252 is Latin-1 with printable characters, such as curly quotes, at 0x80 to 0x9f.
_WINDOWS = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(128, 160)}


class Digests(dict[str, bytes]):
    """The SHA-256 of files as they are stored, by absolute path."""

    def of(self, paths: Iterable[str]) -> str:
        """That of one file; of several, that of their digests. One not yet read is read now."""
        digests = [self.get(os.path.abspath(path)) or _digest(path) for path in paths]
        return digests[0].hex() if len(digests) == 1 else sha256(b"".join(digests)).hexdigest()


_recordings: ContextVar[tuple[Digests, ...]] = ContextVar("recordings", default=())


@contextmanager
def recording(digests: Digests | None = None) -> Iterator[Digests]:
    """Notes the digest of the very bytes of each file that is read to its end meanwhile.

    Recordings nest, and belong to their thread. A file that changes between two reads is an error.
    """
    digests = Digests() if digests is None else digests
    token = _recordings.set((*_recordings.get(), digests))
    try:
        yield digests
    finally:
        _recordings.reset(token)


def read_text(path: str) -> str:
    """The whole text of a file, with "\\n" line ends."""
    return b"".join(read_blocks(path, limits.TEXT_BYTES, limits.TEXT_BYTES)).decode()


def read_start(path: str) -> str:
    """The text of a file's first mebibyte or two."""
    return b"".join(islice(read_blocks(path, limits.FILE_BYTES, limits.TEXT_BYTES), 2)).decode()


def read_blocks(path: str, most_bytes: int, longest_line: int) -> Iterator[bytes]:
    """The text of a file as UTF-8 with "\\n" line ends, in blocks that split no line."""
    return map(_utf8, _undecoded(path, most_bytes, longest_line))


def blame_encoding(error: InputError) -> InputError:
    """`error`, which also says so if its line or the one before is not UTF-8."""
    place = error.place
    if not place or not place.line or not os.path.isfile(place.source) or "UTF-8" in str(error):
        return error
    blocks = _undecoded(place.source, limits.TEXT_BYTES, limits.TEXT_BYTES)
    lines = enumerate(chain.from_iterable(map(bytes.splitlines, blocks)), 1)
    with suppress(InputError):
        for number, line in islice(lines, max(place.line - 2, 0), place.line):
            if _utf8(line) != line:
                note = f"line {number} is not UTF-8, and may be misread: save the file as UTF-8"
                remedy = f"{error.remedy}; {note}" if error.remedy else note
                return type(error)(error.cause, place, remedy)
    return error


def meant(garbled: str, symbols: str) -> tuple[str, str] | None:
    """The one of `symbols` that is read as `garbled` in a legacy encoding, and how it was saved."""
    for encoding, how in _LEGACY.items():
        for symbol in symbols:
            saved = symbol.encode(encoding, "ignore")
            readings = (_utf8(saved).decode(), saved.decode("latin-1").translate(_WINDOWS))
            if garbled != symbol and garbled in readings:
                return symbol, how
    return None


def _undecoded(path: str, most_bytes: int, longest_line: int) -> Iterator[bytes]:
    chunks = _decompressed(path, most_bytes)
    head = next(chunks, b"")
    for magic, what in _NOT_TEXT.items():
        if re.match(magic, head):
            raise InputError(f"the file is {what}", Place(path), _PLAIN_TEXT)
    chunks = chain([head], chunks)
    if encoding := _wide_encoding(head):
        chunks = _transcoded(chunks, encoding, path)
    for index, block in enumerate(_whole_lines(_text_only(chunks, path), longest_line, path)):
        while index == 0 and block.startswith(codecs.BOM_UTF8):
            block = block[len(codecs.BOM_UTF8) :]
        yield block


@contextmanager
def opened(path: str) -> Iterator[BufferedReader]:
    """The file, for reading bytes. What the system refuses becomes an `InputError`."""
    try:
        if "\0" in str(path):
            raise FileNotFoundError
        with open(path, "rb") as file:
            yield file
    except (FileNotFoundError, UnicodeEncodeError):
        raise InputError("no such file", Place(path or "''"), _near_files(path)) from None
    except IsADirectoryError:
        raise InputError("this is a directory, not a file", Place(path)) from None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror or error}", Place(path)) from None


def require_file(path: str) -> None:
    """A pipe will not do, as a model is read more than once, and again by a replay."""
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        raise InputError("this is a pipe or a device", Place(path), "save it to a file first")
    with opened(path):
        pass


def _digest(path: str) -> bytes:
    require_file(path)
    with opened(path) as file:
        return file_digest(file, "sha256").digest()


class _Hashed(RawIOBase):
    def __init__(self, file: BufferedReader) -> None:
        self._file, self.hash = file, sha256()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        count = self._file.readinto(buffer)
        self.hash.update(memoryview(buffer)[:count])
        return count


@contextmanager
def _recorded(path: str) -> Iterator[BufferedReader]:
    with opened(path) as file:
        if not (recordings := _recordings.get()):
            yield file
            return
        hashed = _Hashed(file)
        stream: BufferedReader = BufferedReader(hashed)
        yield stream
        while stream.read(BLOCK_BYTES):  # an archive's padding
            pass
    digest = hashed.hash.digest()
    for digests in recordings:
        if digests.setdefault(os.path.abspath(path), digest) != digest:
            raise InputError("the file changed while it was in use", Place(path), "run again")


def _near_files(path: str) -> str:
    folder, name = os.path.split(path)
    try:
        return suggestion(name, os.listdir(folder or "."))
    except (OSError, ValueError):
        return ""


def _decompressed(path: str, limit: int) -> Iterator[bytes]:
    with _recorded(path) as file:
        start = file.peek(16)
        method = next((m for magic, m in _COMPRESSIONS.items() if re.match(magic, start)), None)
        chunks = _inflated(file, method, path) if method else _chunks(file)
        size = 0
        known = 0 if method else os.path.getsize(path)
        for chunk in chunks:
            size += len(chunk)
            if max(size, known) > limit:
                cause = f"the file holds more than the limit of {limit // 2**20:,} MiB"
                raise UnsupportedError(cause + (" when decompressed" * bool(method)), Place(path))
            yield chunk


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(BLOCK_BYTES), b"")


def _inflated(file: BufferedReader, method: str, path: str) -> Iterator[bytes]:
    module = import_module(method)
    try:
        with BufferedReader(module.open(file)) as stream:
            archived = _TAR.match(stream.peek(512))
            yield from _only_member(stream, path) if archived else _chunks(stream)
    except (OSError, EOFError, getattr(module, "LZMAError", zlib.error)) as error:
        cause = f"the compressed file is damaged or cut short ({error})"
        raise InputError(cause, Place(path)) from None


def _only_member(stream: BufferedReader, path: str) -> Iterator[bytes]:
    """Storm's compressed exports are tar archives of one file."""
    import tarfile

    refusal = InputError("the archive is not of a single file", Place(path), "unpack it first")
    try:
        with tarfile.open(fileobj=stream, mode="r|") as archive:
            member = archive.next()
            content = archive.extractfile(member) if member and member.isfile() else None
            if content is None:
                raise refusal
            yield from _chunks(content)
            if archive.next():
                raise refusal
    except tarfile.TarError as error:
        raise InputError(f"the archive is damaged or cut short ({error})", Place(path)) from None


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its byte-order mark or by where its zero bytes lie."""
    for encoding in _WIDE_ENCODINGS:
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    sample = head[:4096]
    if b"\0" not in sample:
        return None
    for encoding in _WIDE_ENCODINGS:
        text = sample.decode(encoding, "replace")
        if "\0" not in text and 2 * sum(map(str.isascii, text)) >= len(text):
            return encoding
    return None


def _transcoded(chunks: Iterable[bytes], encoding: str, path: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeDecodeError as error:
        cause = f"the file starts as {encoding.upper()}, but does not go on so ({error.reason})"
        raise InputError(cause, Place(path), "save it as UTF-8") from None


def _text_only(chunks: Iterable[bytes], path: str) -> Iterator[bytes]:
    for index, chunk in enumerate(chunks):
        if b"\0" in chunk or (index == 0 and len(_CONTROL.findall(chunk, 0, 1024)) > 16):
            raise InputError("the file holds binary data, not text", Place(path), _PLAIN_TEXT)
        yield chunk


def _whole_lines(chunks: Iterable[bytes], limit: int, path: str) -> Iterator[bytes]:
    pending = bytearray()
    for chunk in chunks:
        # A carriage return at the chunk's end may be half of a line end.
        cut = 1 + (chunk.rfind(b"\n") if b"\n" in chunk else chunk.rstrip(b"\r").rfind(b"\r"))
        if cut:
            yield _unix_line_ends(bytes(pending) + chunk[:cut])
            pending.clear()
        pending += chunk[cut:]
        if len(pending) > limit:
            cause = f"a line is longer than the limit of {limit // 2**20:,} MiB"
            raise UnsupportedError(cause, Place(path))
    if pending:
        yield _unix_line_ends(bytes(pending).rstrip(b"\x1a"))  # DOS's end-of-file mark


def _unix_line_ends(block: bytes) -> bytes:
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block


def _utf8(block: bytes) -> bytes:
    """Each line is decided alone: one Latin-1 comment must not garble the UTF-8 around it."""
    if block.isascii():
        return block
    try:
        block.decode()
    except UnicodeDecodeError:
        if b"\n" in block:
            return b"\n".join(map(_utf8, block.split(b"\n")))
        return block.decode("latin-1").translate(_WINDOWS).encode()
    return block
