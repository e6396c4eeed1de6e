"""Decode a text file, however it was saved."""

import codecs
import re
from pathlib import Path

from phasefield_hf.errors import CaseError

#: In bytes.
LARGEST_FILE, LARGEST_MESH = 200_000_000, 2_000_000_000
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: By their first bytes.
_OTHERS = {
    b"PK\3\4": "a zip archive or an Office document. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document. Save it as CSV",
    b"\x1f\x8b": "compressed by gzip. Unpack it",
    b"%PDF": "a PDF. Export the numbers as CSV, or the drawing as SVG",
    b"{\\rtf": "rich text. Save it as plain text",
}
#: Stands for a character of an unknown code page. It is harmless only in comments and titles.
UNREADABLE = "\ufffd"


def read_text(path: Path, largest: int = LARGEST_FILE) -> str:
    """The file's text, with Unix line ends and no byte-order mark."""
    try:
        with path.open("rb") as file:
            raw = b"" if (large := path.stat().st_size > largest) else file.read(largest + 1)
    except OSError as error:
        raise CaseError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if large or len(raw) > largest:
        raise CaseError(f"{path}: is over {largest // 10**6} MB. Cut it down to what is needed.")
    for start, kind in _OTHERS.items():
        if raw.startswith(start):
            raise CaseError(f"{path}: is not a text file, but {kind}.")
    text = raw.decode(_encoding(raw), errors="replace")
    if "\r" in text:
        text = re.sub(r"\r*\n|\r", "\n", text)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise CaseError(f"{path}: is not a text file. Save it as plain text or CSV, in UTF-8.")
    return text


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:200].rstrip(b"\0")
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    try:
        raw.decode()
    except UnicodeDecodeError:
        return "utf-8" if raw.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8"
