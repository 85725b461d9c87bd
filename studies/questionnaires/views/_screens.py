"""Divide a long form into screens that a phone can show with little or no scrolling."""

from math import ceil

from analysis.forms.builtin import ospaq
from analysis.forms.form import Form, Item

# Rough heights in sheet.css, on a phone 390 pixels wide.
_SCREEN_PX = 560  # What is left of 844 beside the heading and the buttons.
_FRAME_PX, _LINE_PX, _INPUT_PX, _PICTURE_PX = 50, 26, 54, 260
_LETTERS_IN_A_LINE, _NUMBERS_IN_A_ROW = 36, 4


def screen_numbers(form: Form) -> list[int]:
    """Return each item's screen, from 1. A section begins a screen, unless the whole form fits on one."""
    heights = [_height_px(item) for item in form.items]
    if sum(heights) <= _SCREEN_PX:
        return [1] * len(heights)
    numbers: list[int] = []
    screen, used_px = 1, 0
    for place, (item, height_px) in enumerate(zip(form.items, heights, strict=True)):
        is_full = item.section or used_px + height_px > _SCREEN_PX
        if place and is_full and not _belongs_with(form.items[place - 1], item, form):
            screen, used_px = screen + 1, 0
        numbers.append(screen)
        used_px += height_px
    return numbers


def _belongs_with(before: Item, item: Item, form: Form) -> bool:
    """A note stays with the question that it leads to, and shares with their total."""
    if before.kind == "note":
        return not item.section
    return form.key == ospaq.FORM.key and not item.section


def _height_px(item: Item) -> int:
    lines = sum(ceil(len(text) / _LETTERS_IN_A_LINE) for text in (item.label, item.help))
    inputs = {"note": 0, "paragraph": 2, "slider": 3, "measure": 2}.get(item.kind, 1)
    if item.kind in ("radio", "checkbox"):
        is_scale = all(len(label) <= 3 and label[-1:].isdigit() for label in item.choices.values())
        inputs = ceil(len(item.choices) / (_NUMBERS_IN_A_ROW if is_scale else 1))
    return _FRAME_PX + lines * _LINE_PX + inputs * _INPUT_PX + (_PICTURE_PX if item.picture else 0)
