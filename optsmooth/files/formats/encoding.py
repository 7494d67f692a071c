"""From bytes to text."""

from __future__ import annotations

import codecs
import re

from optsmooth.errors import InputError

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gbk", "big5"]
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_SAMPLE = 200_000


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text in the given encoding, or in the one that the bytes show."""
    encoding = encoding or _unicode_form(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"There is no encoding {encoding!r}. Usual ones are utf-8, utf-16 and cp1252."
        ) from None
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"The file is not {encoding} text ({error}). Name the right one with encoding=."
            ) from None
    return _decode_legacy(content, notes)


def _unicode_form(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # Digits and separators leave every other byte of UTF-16 empty.
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > 8 or head.startswith(b"%PDF"):
        raise InputError("The file is not text, Excel or Parquet. Save the table as CSV.")
    return None


def _decode_legacy(content: bytes, notes: list[str]) -> str:
    """Western text has accents among plain letters, and other scripts have whole words of them."""
    text = content.decode("utf-8", "surrogateescape")
    lines = [line for line in content[:_SAMPLE].splitlines() if not line.isascii()]
    sample = b"\n".join(dict.fromkeys(lines))
    strays = len(re.findall("[\udc80-\udcff]", text[:_SAMPLE]))
    in_words = sum(map(len, re.findall(rb"(?:[\x80-\xff]{2}|[\x81-\x9f][@-~]){2,}", sample)))
    unicode_letters = len(re.findall("[\x80-\ud7ff]", text[:_SAMPLE]))
    if in_words and strays > unicode_letters / 2:
        from charset_normalizer import from_bytes

        for match in from_bytes(sample, cp_isolation=_CODE_PAGES):
            try:
                text = content.decode(match.encoding)
            except UnicodeError:
                continue
            notes.append(
                f"The file does not state its encoding, and was read as {match.encoding}. If "
                "names look wrong, give the right one with encoding=."
            )
            return text
        notes.append("The file's encoding is unknown, so names may be garbled. Set encoding=.")
    return text.translate(_WESTERN)
