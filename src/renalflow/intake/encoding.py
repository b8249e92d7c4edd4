"""Telling a text file's encoding from its bytes."""

import codecs
import re
from collections.abc import Callable
from typing import IO

Opener = Callable[[], IO[bytes]]

GUESSES = ("cp932", "cp1252")
"""Code pages carry no mark, so these are only ever the likeliest reading."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 1 << 22


def first_undecodable_line(opener: Opener, encoding: str, counting: bool = False) -> int | None:
    """Plain ASCII is passed over quickly, and the lines are counted only once a fault is known."""
    decoder, lines = codecs.getincrementaldecoder(encoding)(), 1
    with opener() as file:
        try:
            while chunk := file.read(_CHUNK):
                plain = encoding.startswith("utf-8") and chunk.isascii() and not decoder.getstate()[0]
                if plain and not counting:
                    continue
                lines += decoder.decode(chunk).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            if not counting:
                return first_undecodable_line(opener, encoding, counting=True)
            return lines + chunk[: getattr(error, "start", 0)].count(b"\n")
    return None


def _looks_japanese(head: bytes) -> bool:
    """Western accents also decode as Shift-JIS, but as lone ideographs inside Latin words."""
    text = head.decode("cp932", errors="ignore")
    wide = len(re.findall("[\u3000-\u9fff\uff01-\uff5e]", text))
    lone = len(re.findall("(?<=[A-Za-z])[^\0-\x7f](?![^\0-\x7f])|(?<![^\0-\x7f])[^\0-\x7f](?=[a-z])", text))
    return wide > 2 * lone


def _looks_like_utf8(head: bytes) -> bool:
    """A stray byte does not make the rest a code page, which would garble every sound accent."""
    text = head.decode("utf-8", errors="replace")
    return len(re.findall("[^\0-\x7f\ufffd]", text)) > text.count("\ufffd")


def detect_encoding(opener: Opener, declared: str | None) -> str:
    """A byte-order mark outranks what is declared; failing both, the first encoding that fits.

    Only "utf-8" is sure to decode the whole file. Damaged UTF-8 is given as "utf-8-sig".
    """
    with opener() as file:
        head = file.read(_CHUNK)
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), declared):
        return marked
    even, odd = head[0:2000:2].count(0), head[1:2000:2].count(0)
    if max(even, odd) > len(head[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if first_undecodable_line(opener, "utf-8") is None:
        return "utf-8"
    if _looks_japanese(head) and first_undecodable_line(opener, "cp932") is None:
        return "cp932"
    return "utf-8-sig" if _looks_like_utf8(head) else "cp1252"
