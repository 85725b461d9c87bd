"""Turn REDCap's rich text into one line of plain text that reads as it looked."""

import html
import re
from dataclasses import dataclass, field

# Only whole tags count, so "under <5 min" stays.
_TAG = re.compile(r"""<(/?)([a-z][a-z0-9]*(?::[a-z0-9]+)?)(?:\s(?:"[^"<]*"|[^<>])*+)?/?>""", re.I)
_UNSEEN = re.compile(r"<!--.*?(?:-->|\Z)|<(script|style)\b.*?(?:</\1\s*>|\Z)", re.I | re.S)
_INLINE = {
    *("a", "abbr", "b", "bdi", "bdo", "big", "cite", "code", "del", "dfn", "em", "font", "i", "ins", "kbd"),
    *("label", "mark", "nobr", "q", "s", "samp", "small", "span", "strike", "strong", "time", "tt", "u"),
    *("var", "wbr"),
}
_SHIFTED = {
    "sup": ("^", dict(zip("0123456789+-−=()n", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁼⁽⁾ⁿ", strict=True))),
    "sub": ("_", dict(zip("0123456789+-−=()", "₀₁₂₃₄₅₆₇₈₉₊₋₋₌₍₎", strict=True))),
}
_MOST_NESTED = 4  # Each level is written out again, so thousands would take minutes.
# What means the same on the line: the endings of ordinal numbers, and marks.
_RAISED_FOR_LOOKS = re.compile(r"st|nd|rd|th|e|er|re|[èe]me|[*†‡®™©°ºª]+")


def plain(text: str) -> str:
    """Join what inline tags divide, separate blocks, mark lists and tables, and keep 10³ from being 103."""
    line, end = _Line(), 0
    text = _UNSEEN.sub("", text)
    for tag in _TAG.finditer(text):
        line.write(html.unescape(text[end : tag.start()]))
        (line.close if tag[1] else line.open)(tag[2].lower())
        end = tag.end()
    line.write(html.unescape(text[end:]))
    return line.finish()


@dataclass
class _Line:
    pieces: list[str] = field(default_factory=list)
    shifts: list[tuple[str, int]] = field(default_factory=list)  # Each open sup or sub, and its first piece.
    lists: list[int | None] = field(default_factory=list)  # Each open list's count, or None for bullets.
    separator: str = ""  # It is written only if text follows.
    cells: int = 0  # In the table's present row.

    def write(self, text: str) -> None:
        if text.strip():
            text, self.separator = self.separator + text, ""
        self.pieces.append(text)

    def open(self, tag: str) -> None:
        if tag in _INLINE:
            return
        if tag in _SHIFTED:
            if len(self.shifts) == _MOST_NESTED:
                self._end_shifts()
            self.shifts.append((tag, len(self.pieces)))
            return
        self._end_shifts()
        self.pieces.append(" ")
        if tag in ("ul", "ol"):
            self.lists.append(0 if tag == "ol" else None)
        elif tag == "li":
            self.separator = self._list_mark()
        elif tag == "tr":
            self.separator, self.cells = "/ " * bool(self.cells), 0
        elif tag in ("td", "th"):
            self.separator += "| " * bool(self.cells)
            self.cells += 1

    def close(self, tag: str) -> None:
        if tag in _INLINE:
            return
        if tag in _SHIFTED:
            if self.shifts:
                self._end_shift()
            return
        self._end_shifts()
        self.pieces.append(" ")
        if tag in ("ul", "ol") and self.lists:
            self.lists.pop()
        if tag in ("ul", "ol", "table"):
            self.separator, self.cells = "", 0

    def finish(self) -> str:
        self._end_shifts()
        return " ".join("".join(self.pieces).split())

    def _list_mark(self) -> str:
        count = self.lists[-1] if self.lists else None
        if count is None:
            return "• "
        self.lists[-1] = count + 1
        return f"{count + 1}. "

    def _end_shifts(self) -> None:
        while self.shifts:
            self._end_shift()

    def _end_shift(self) -> None:
        tag, first = self.shifts.pop()
        text = "".join(self.pieces[first:])
        inner = text.strip()
        self.pieces[first:] = [text.replace(inner, _shifted(tag, inner), 1)]


def _shifted(tag: str, text: str) -> str:
    """Write a superscript or a subscript in its own characters, or else like 10^(1.5) and VO_max."""
    sign, characters = _SHIFTED[tag]
    if all(each in characters for each in text):
        return "".join(characters[each] for each in text)
    if tag == "sup" and _RAISED_FOR_LOOKS.fullmatch(text):
        return text
    return f"{sign}{text}" if text.isalnum() else f"{sign}({text})"
