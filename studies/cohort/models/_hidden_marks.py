"""Keep characters that cannot be seen out of codes and serials, where they make two look like one."""

import re
import unicodedata

from django.core.exceptions import ValidationError
from django.db.models import Model

# Unicode calls these letters, accents or symbols, but they are drawn as nothing.
_BLANKS = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0\U000e0100-\U000e01ef]"
)


def replace_hidden(text: str, sign: str = "") -> str:
    """Put `sign` in place of each control character, direction override or other invisible character."""
    shown = (each if each.isprintable() or unicodedata.category(each) == "Zs" else sign for each in text)
    return _BLANKS.sub(sign, "".join(shown))


def refuse_hidden(row: Model, *fields: str) -> None:
    """Refuse a new value with a hidden character. One that an older release stored may stay."""
    for name in fields:
        text = getattr(row, name) or ""
        shown = replace_hidden(text, "\ufffd")
        if shown != text and not (row.pk and type(row)._base_manager.filter(pk=row.pk, **{name: text})):
            cause = f"“{shown}” has a line break or a hidden mark, shown here as \ufffd."
            raise ValidationError({name: f"{cause} Type it again, without pasting."})
