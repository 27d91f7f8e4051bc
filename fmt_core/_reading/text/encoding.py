"""From bytes in any usual encoding to UTF-8 with plain line ends."""

import codecs
import re

from fmt_core._system.diagnostic import Diagnostic

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NON_LATIN_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_BINARY = "it is not text, nor in a binary format that is read; export it as CSV, npz or VTK"


def as_utf8(data: bytes, notes: list[Diagnostic]) -> bytes:
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise ValueError(_BINARY) from None
    data = data.rstrip(b"\x1a\0")
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", data[:4096])) > 8:
        raise ValueError(_BINARY)
    if b"\0" in data:  # pandas would end the cell there.
        data = data.replace(b"\0", "\N{REPLACEMENT CHARACTER}".encode())
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")
        try:
            data.decode()
        except UnicodeError:
            page = _code_page(data)
            notes.append(
                Diagnostic(
                    "not-utf-8",
                    "Some bytes are not UTF-8, so names may be wrong; the text is read as "
                    "{encoding}.",
                    encoding=page,
                )
            )
            data = data.decode(page, "replace").encode()
        data = data.replace("−".encode(), b"-")
        data = re.sub(rb"\xc2\xa0|\xe2\x80[\x89\xaf]", b" ", data)  # No-break and thin spaces.
    if b"\r" in data and data.count(b"\r\n", 0, 2**16 + 1) < data.count(b"\r", 0, 2**16):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > 0.4 * len(start):
            return encoding
    return None


def _code_page(data: bytes) -> str:
    """Western text has lone accented letters; only other scripts are worth a statistical guess."""
    lines = [line for line in data[: 2**16].splitlines() if not line.isascii()]
    text = b"\n".join(lines)
    if (
        not text.decode(errors="ignore").isascii()
        and text.decode(errors="replace").count("\ufffd") < 2
    ):
        return "utf-8"  # With a stray byte.
    if re.search(rb"[\x80-\xff]{4}", text):
        from charset_normalizer import from_bytes

        if guess := from_bytes(text, cp_isolation=_NON_LATIN_PAGES).best():
            return guess.encoding
    return "cp1252"
