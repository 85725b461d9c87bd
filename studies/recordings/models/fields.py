"""Fields that store coded text as its code and values, and word it as it is read."""

import json
from typing import Any

from django.db import models

from analysis.core import _refusal_texts, reason_texts
from analysis.core.coded_text import CodedText, with_wording, without_wording
from studies.recordings.models import clash_texts

WORDINGS = (reason_texts, _refusal_texts, clash_texts)  # Importing these is what makes their codes known.
_CODED_START = '{"code": '  # A plain sentence could begin so too, but it ends with a full stop.


class _WordingDecoder(json.JSONDecoder):
    def __init__(self) -> None:
        super().__init__(object_hook=with_wording)


class CodedJSONField(models.JSONField):
    """JSON that may have coded text anywhere in it.

    Migrations and backups see a plain `JSONField`, and so the codes as they are stored.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.decoder = _WordingDecoder

    def deconstruct(self) -> Any:
        name, _, args, kwargs = super().deconstruct()
        del kwargs["decoder"]
        return name, "django.db.models.JSONField", args, kwargs

    def get_prep_value(self, value: Any) -> Any:
        return super().get_prep_value(without_wording(value))


class CodedTextField(models.TextField):
    """Text that may be coded. Migrations and backups see a plain `TextField`."""

    def deconstruct(self) -> Any:
        name, _, args, kwargs = super().deconstruct()
        return name, "django.db.models.TextField", args, kwargs

    def get_prep_value(self, value: Any) -> Any:
        if isinstance(value, CodedText):
            return json.dumps(without_wording(value), sort_keys=True)
        return super().get_prep_value(value)

    def from_db_value(self, value: str | None, expression: Any, connection: Any) -> str | None:
        if value and value.startswith(_CODED_START) and value.endswith("}"):
            text: str = json.loads(value, cls=_WordingDecoder)
            return text
        return value
