"""Turns a file, however it was saved, into UTF-8 with LF line ends.

Each step is a generator over chunks that holds nothing back, so a live pipe is never delayed.
A clean file passes through each with one quick scan and no copy.
"""

import codecs
import sys
import zlib
from collections.abc import Callable, Iterator
from importlib import import_module
from itertools import chain
from typing import Any

from shardmarket.errors import InputError, missing_extra

Chunks = Iterator[bytes]

_MOST_INFLATED = 1 << 20
_SNIFFED_BYTES = 32
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CONTAINERS = (
    (b"PK\x03\x04", "a zip archive or an Excel workbook; unpack it, or save it as CSV"),
    (b"\xfd7zXZ\x00", "compressed with xz; pipe it through `xz -dc`"),
    (b"BZh91AY", "compressed with bzip2; pipe it through `bzip2 -dc`"),
)


def peek(chunks: Chunks) -> tuple[bytes, Chunks]:
    """The first bytes, and all the chunks again. A short line that was typed is enough."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= _SNIFFED_BYTES or (b"\n" in head[1:] or b"\r" in head[1:]):
            break
    return head[:_SNIFFED_BYTES], chain([head], chunks)


def decompressed(chunks: Chunks, source: str) -> Chunks:
    head, chunks = peek(chunks)
    for magic, advice in _OTHER_CONTAINERS:
        if head.startswith(magic):
            raise InputError(f"{source}: this is {advice}")
    if head.startswith(b"\x28\xb5\x2f\xfd"):
        return _unpacked_zstd(chunks, source)
    return _inflated(chunks, source) if head.startswith(b"\x1f\x8b") else chunks


def load_zstd() -> Any:
    try:
        return import_module(
            "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        )
    except ImportError:
        raise missing_extra("zstd", "databento") from None


def _unpacked_zstd(chunks: Chunks, source: str) -> Chunks:
    zstd = load_zstd()
    frame = zstd.ZstdDecompressor()
    try:
        for pending in chunks:
            while pending or not (frame.eof or frame.needs_input):
                if frame.eof:
                    frame = zstd.ZstdDecompressor()
                unpacked = frame.decompress(pending, _MOST_INFLATED)
                pending = frame.unused_data if frame.eof else b""
                yield unpacked
    except zstd.ZstdError as error:
        raise InputError(f"{source}: the zstd data is damaged ({error})") from None
    if not frame.eof:
        raise InputError(f"{source}: the zstd data is cut short")


def _inflated(chunks: Chunks, source: str) -> Chunks:
    member = zlib.decompressobj(wbits=31)
    try:
        for pending in chunks:
            full = False
            while pending or full:
                if member.eof:
                    if not (pending := pending.lstrip(b"\0")):
                        break
                    member = zlib.decompressobj(wbits=31)
                inflated = member.decompress(pending, _MOST_INFLATED)
                pending = member.unused_data if member.eof else member.unconsumed_tail
                full = len(inflated) == _MOST_INFLATED
                yield inflated
    except zlib.error as error:
        raise InputError(f"{source}: the gzip data is damaged ({error})") from None
    if not member.eof:
        raise InputError(f"{source}: the gzip data is cut short")


def as_text(chunks: Chunks, encoding: str | None) -> Chunks:
    head, chunks = peek(chunks)
    if head.startswith(codecs.BOM_UTF8):
        chunks = chain([next(chunks)[3:]], chunks)
    elif wide := _wide_encoding(head) or encoding:
        chunks = _recoded(chunks, wide)
    return _with_lf(chunks)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 2 and head[:2].count(0) == 1 and head[2:4].count(0) == len(head[:4]) // 4:
        return "utf-16-le" if head[0] else "utf-16-be"
    return None


def _recoded(chunks: Chunks, encoding: str) -> Chunks:
    # Damage becomes U+FFFD, which no field accepts, so it is refused with its line number.
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    for chunk in chunks:
        yield decoder.decode(chunk).encode(errors="replace")
    yield decoder.decode(b"", final=True).encode(errors="replace")


def _with_lf(chunks: Chunks) -> Chunks:
    after_cr = False
    for chunk in filter(None, chunks):
        skips_lf = after_cr and chunk.startswith(b"\n")
        after_cr = chunk.endswith(b"\r")
        text = chunk[1:] if skips_lf else chunk
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def with_legacy_lines_recoded(blocks: Chunks, notify: Callable[[str], None]) -> Chunks:
    """The blocks must be whole lines, so that no character is cut."""
    warned = False
    for block in blocks:
        recoded = as_utf8_lines(block)
        if recoded is not block and not warned:
            notify("not UTF-8, so read as Windows-1252; name another code page with --encoding")
            warned = True
        yield recoded


def as_utf8_lines(lines: bytes) -> bytes:
    """The same object if it is UTF-8. Otherwise each stray byte is read as Windows-1252."""
    try:
        if not lines.isascii():
            lines.decode()
        return lines
    except UnicodeDecodeError:
        strays = {
            0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
        }
        return lines.decode(errors="surrogateescape").translate(strays).encode()
