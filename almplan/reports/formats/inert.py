"""Keeping users' text harmless."""

import re
import unicodedata

MOST_IN_A_CELL = 32_767  # characters, in Excel

_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def inert(text: str) -> str:
    """The text with control characters spelled out, so that a terminal cannot act on them."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs") else char
        for char in text
    )


def inert_cell(value: object) -> object:
    """For CSV: text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return value if _SIGNED_NUMBER.fullmatch(value) else f"'{value}"
    return value


def fits_a_cell(text: str) -> bool:
    """Excel counts a character beyond the first 65,536, such as an emoji, as two."""
    if 2 * len(text) <= MOST_IN_A_CELL:
        return True
    return len(text.encode("utf-16-le", errors="replace")) <= 2 * MOST_IN_A_CELL
