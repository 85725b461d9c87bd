"""Ids and counts that arrive as text."""


def is_whole_number(text: str) -> bool:
    """Whether it is plain digits, and few enough for a database's integer."""
    return text.isascii() and text.isdecimal() and len(text) < 19
