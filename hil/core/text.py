"""Finds the encoding of text files as editors and spreadsheets save them."""

import codecs

HEAD_BYTES = 1 << 16  # of a file, by which its format and encoding are told

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Bytes that are not UTF-8 can only be in names and comments, and are most likely from Windows.
LEGACY_FALLBACK = "hil-windows-1252"
codecs.register_error(LEGACY_FALLBACK, _as_windows_1252)


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts with these bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    zeros_even, zeros_odd = head[0:200:2].count(0), head[1:200:2].count(0)
    if max(zeros_even, zeros_odd) > 0.3 * len(head[:200]) and min(zeros_even, zeros_odd) == 0:
        return "utf-16-le" if zeros_odd else "utf-16-be"
    return "utf-8"


def decode_text(data: bytes) -> str:
    """A file, or its start, as text with plain line ends."""
    text = data.decode(encoding_of(data), LEGACY_FALLBACK)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
