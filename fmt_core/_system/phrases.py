"""Names and counts as they stand in a message."""

from collections.abc import Iterable


def quoted(text: str) -> str:
    """A user's text, short enough for a one-line message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str]) -> str:
    shown = [quoted(name) for name in names]
    return ", ".join(shown[:20]) + (f" and {len(shown) - 20} more" if len(shown) > 20 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
