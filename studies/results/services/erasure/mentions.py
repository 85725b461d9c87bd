"""Find a person's codes in the rows and events that stay, and strike only the codes."""

import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from enum import Enum, auto
from functools import cache, cached_property
from typing import Any

from django.apps import apps
from django.db import IntegrityError, transaction
from django.db.models import Model, Q, QuerySet, TextField
from django.db.models.functions import Cast
from django.db.models.lookups import IRegex

from analysis.core.coded_text import CodedText, without_wording
from studies.access import audit
from studies.access.models import AuditEvent, Study
from studies.access.receivers import STRUCK_MARK
from studies.cohort.models import code_key
from studies.questionnaires.models import Response, Version
from studies.recordings.models import Day, Recording
from studies.results.services.erasure import kept_days, text_fields
from studies.results.services.erasure.codes import Codes, Doubt, whole_words

_LONGEST_PATTERN = 50_000  # Bytes that SQLite can compare, in the trigger that guards the history.
_KEYS_OF_CODES = ("participant", "named", "holders")
_KEYS_OF_OTHER_THINGS = ("code", "verdict", "kind", "site", "classifier")
_SUMMARY_TEXTS = ("participant", "files", "reasons", "notes")  # The L2 among its failed sensors is nobody.


class _Kind(Enum):
    """What a text is, which decides how it is struck. `text_fields` explains the first three."""

    TYPED = auto()
    QUOTING = auto()
    NAME = auto()
    QUOTING_NAME = auto()
    CODE = auto()  # All of it is somebody's code.
    NAMING = auto()  # OnFeet's own sentence about a participant.
    OLDER = auto()  # Written before the code was, so it stays.


_Row = dict[str, Any]
_OnText = Callable[[str, _Kind], str]


class Mentions:
    """Where a study's text holds these codes. It only reads until `strike` is called.

    `leaving` has the rows that are about to go anyway. `holders` are the ids of those who had the codes.
    Text that the history held before the event `since` is left alone, except for the names of files.
    """

    def __init__(
        self,
        study: Study,
        codes: Collection[str],
        *,
        leaving: Mapping[type[Model], QuerySet[Any]] | None = None,
        holders: Collection[int] = (),
        since: int = 0,
    ) -> None:
        self._study, self._codes = study, Codes(study, codes)
        self._holders, self._since = holders, since
        self._rows: list[tuple[type[Model], int]] = []
        self._seen: set[tuple[str, _Kind]] = set()
        for model, row in self._candidates(leaving or {}) if codes else ():
            if self._rewritten(model, row, self._note):
                self._rows.append((model, row["pk"]))
        self._older = {_plain(text) for text, kind in self._seen if kind is _Kind.OLDER}

    @cached_property
    def doubtful(self) -> list[Doubt]:
        """The texts about which the lead is asked."""
        likely: dict[str, bool] = {}
        for text, kind in self._seen:
            plain = _plain(text)
            is_small_number = plain.isdigit() and len(plain) < 5  # Such as an answer on a scale.
            if kind in (_Kind.TYPED, _Kind.NAME) and plain not in self._older and not is_small_number:
                unsure = self._codes.strike_sure(text) if kind is _Kind.TYPED else text
                if written := self._codes.possible_in(unsure):
                    is_likely = kind is _Kind.TYPED and any(map(self._codes.is_likely, written))
                    likely[plain] = likely.get(plain, False) or is_likely
        return [Doubt(*each) for each in sorted(likely.items())]

    def strike(self, answers: Mapping[str, bool]) -> list[int]:
        """Strike the codes, inside a transaction. Returns the ids of the events that it changed.

        `answers` says, by a doubt's key, whether that text means the person. Otherwise the likely ones do.
        """
        chosen = {each.text for each in self.doubtful if answers.get(each.key, each.likely)}
        declined = {each.text for each in self.doubtful} - chosen
        quoted = whole_words(map(re.escape, sorted(chosen, key=len, reverse=True)))
        codes = self._codes

        def struck(text: str, kind: _Kind) -> str:
            if kind is _Kind.CODE:
                return STRUCK_MARK if code_key(text) in codes.keys else text
            if kind is _Kind.NAMING:
                return codes.strike_possible(text, unless_after=("number ", "day "))
            if kind is _Kind.OLDER or _plain(text) in self._older:
                return text
            if _plain(text) in chosen:
                text = codes.strike_possible(text)
            elif kind in (_Kind.QUOTING, _Kind.QUOTING_NAME) and _plain(text) not in declined:
                text = quoted.sub(lambda found: codes.strike_possible(found[0]), text)
            return codes.strike_sure(text) if kind in (_Kind.TYPED, _Kind.QUOTING) else text

        events = []
        with kept_days.keeping_days(self._owners()):
            for model, pk in self._rows:
                one = model._base_manager.filter(pk=pk)
                for row in _values(one.select_for_update()):
                    if new := self._rewritten(model, row, struck):
                        _save(one, new)
                        if model is AuditEvent:
                            events.append(pk)
        return events

    def _candidates(self, leaving: Mapping[type[Model], QuerySet[Any]]) -> Iterator[tuple[type[Model], _Row]]:
        for label, (to_study, fields) in text_fields.searched().items():
            model = apps.get_model(label)
            sieved = Q(
                *(IRegex(Cast(name, TextField()), self._codes.sieve) for name in fields), _connector=Q.OR
            )
            rows = model._base_manager.filter(sieved, **{to_study: self._study.pk})
            if model in leaving:
                rows = rows.exclude(pk__in=leaving[model].values("pk"))
            yield from ((model, row) for row in _values(rows).iterator())

    def _note(self, text: str, kind: _Kind) -> str:
        """Remember a text that may hold a code. Returns it changed, so that its row is remembered too."""
        is_code = kind is _Kind.CODE and code_key(text) in self._codes.keys
        if not (is_code or self._codes.possible_in(text)):
            return text
        self._seen.add((text, kind))
        return STRUCK_MARK

    def _owners(self) -> Iterator[int | None]:
        """Find whose days may depend on the rows that are struck."""
        for model, pk in self._rows:
            if model._meta.app_label == "recordings" and hasattr(model, "participant"):
                yield from model._base_manager.filter(pk=pk).values_list("participant", flat=True)

    def _rewritten(self, model: type[Model], row: _Row, on_text: _OnText) -> _Row:
        """Pass each of a row's texts through `on_text`, and return the fields that came back changed."""
        if model is AuditEvent:
            new = self._rewritten_event(row, on_text)
        else:
            new = {}
            for name, kind in _kinds(model).items():
                value = row[name]
                if name == "summary":
                    texts = {key: value[key] for key in value.keys() & _SUMMARY_TEXTS}
                    new[name] = value | _walk(texts, kind, on_text)
                elif model is Response and name == "values":
                    items = value.keys() & self._text_items[row["version"]]
                    new[name] = value | {item: on_text(value[item], kind) for item in items}
                else:
                    new[name] = _walk(value, kind, on_text)
        return {
            name: each for name, each in new.items() if without_wording(each) != without_wording(row[name])
        }

    def _rewritten_event(self, event: _Row, on_text: _OnText) -> _Row:
        is_older, is_theirs = event["pk"] < self._since, event["participant_id"] in self._holders
        changes = {}
        for name, pair in event["changes"].items():
            kind = self._kind_of_change(event, name, is_theirs)
            if kind and is_older and event["model"] not in ("upload", "recording"):
                kind = _Kind.OLDER
            changes[name] = _walk(pair, kind, on_text) if kind else pair
        label = _Kind.NAMING if is_theirs and not is_older else _kind_of_label(event["model"])
        if is_older and event["model"] == "export":  # A release's name is no file's.
            label = _Kind.OLDER
        return {
            "label": on_text(event["label"], label) if label else event["label"],
            "changes": changes,
            "reason": on_text(event["reason"], _Kind.OLDER if is_older else _Kind.TYPED),
        }

    def _kind_of_change(self, event: _Row, name: str, is_theirs: bool) -> _Kind | None:
        """Say what kind of text an event holds under this name. It is that of the field, if it is one."""
        model = _models().get(event["model"])
        if event["action"] == "accept":
            return _Kind.NAMING
        if (event["model"], name) == ("participant", "code"):
            return _Kind.CODE if is_theirs else None
        if model and any(field.name == name for field in model._meta.fields):
            return _kinds(model).get(name)
        if model is Response:
            item = name.rpartition("[")[2].removesuffix("]")
            return _Kind.TYPED if any(item in each for each in self._text_items.values()) else None
        # A step's event also holds the fields of its screening or consent, and a rebuild's holds figures.
        is_fixed = name in ("version", "failures", "answers", "table") or event["action"] == "rebuild"
        return None if is_fixed or model is None else _Kind.TYPED

    @cached_property
    def _text_items(self) -> dict[int, set[str]]:
        """The items that take free text, by the id of their form's version."""
        return {
            version.pk: {item.name for item in version.form.items if item.kind in ("text", "paragraph")}
            for version in Version.objects.filter(instrument__study=self._study)
        }


def _plain(text: str) -> str:
    return text.strip().rstrip(".")  # A day quotes a verdict's reason without its full stop.


@cache
def _models() -> dict[str, type[Model]]:
    """The models of study data, by the name that events give them."""
    ours = (each for each in apps.get_models() if hasattr(each, "reached_by") and not each._meta.proxy)
    return {audit.model_name(each): each for each in ours}


@cache
def _kinds(model: type[Model]) -> dict[str, _Kind]:
    tables = {
        _Kind.TYPED: text_fields.STRUCK,
        _Kind.QUOTING: text_fields.QUOTING,
        _Kind.NAME: text_fields.NAMES,
    }
    kinds = {
        name: kind for kind, table in tables.items() for name in table.get(model._meta.label, ("", []))[1]
    }
    return kinds | {"code": _Kind.CODE} if model is Recording else kinds


def _kind_of_label(model_name: str) -> _Kind | None:
    """An event's label quotes its row's name, or its recording's. Other labels hold only a row's own code."""
    model = _models().get(model_name)
    if model is None:
        return None
    if hasattr(model, "recording") or _Kind.TYPED in map(_kinds(model).get, ("name", "title", "release")):
        return _Kind.QUOTING
    return _Kind.QUOTING_NAME if hasattr(model, "insole") or _Kind.NAME in _kinds(model).values() else None


def _values(rows: QuerySet[Any]) -> QuerySet[Any, _Row]:
    model: type[Model] = rows.model
    context = {"auditevent": ["model", "action", "participant_id"], "response": ["version"]}
    more = context.get(audit.model_name(model), [])
    return rows.order_by().values("pk", *_kinds(model), *more)


def _walk(value: Any, kind: _Kind, on_text: _OnText) -> Any:
    """Pass each text in a field's value through `on_text`. Coded text keeps its code."""
    if isinstance(value, CodedText):
        return CodedText(value.code, _walk(value.values, kind, on_text))
    if isinstance(value, dict):
        return value | {
            key: _walk(each, _Kind.CODE if key in _KEYS_OF_CODES else kind, on_text)
            for key, each in value.items()
            if key not in _KEYS_OF_OTHER_THINGS
        }
    if isinstance(value, list):
        return [_walk(each, kind, on_text) for each in value]
    return on_text(value, kind) if isinstance(value, str) else value


def strike_event(event_id: int, new: _Row) -> None:
    """Write an event's struck fields. One too long for the database to check is blanked instead."""
    texts = map(json.dumps, new.values())
    if any(len(text) + 2 * sum(map(text.count, "[*?")) > _LONGEST_PATTERN for text in texts):
        AuditEvent.objects.filter(pk=event_id).blank()
    else:
        AuditEvent._base_manager.filter(pk=event_id).update(**new)


def _save(one: QuerySet[Any], new: _Row) -> None:
    """Write a row's struck fields, and keep each within its length and unique where it must be."""
    pk = one.values_list("pk", flat=True).get()
    if one.model is AuditEvent:
        strike_event(pk, new)
        return

    def fitted(name: str, ending: str) -> Any:
        longest = one.model._meta.get_field(name).max_length
        if not longest:
            return new[name]
        text = new[name] if len(new[name] + ending) <= longest else new[name].replace(STRUCK_MARK, "…")
        return text[: longest - len(ending)] + ending

    try:
        with transaction.atomic():
            one.update(**{name: fitted(name, "") for name in new})
    except IntegrityError:  # An earlier erasure left the same name.
        one.update(**{name: fitted(name, f" {pk}") for name in new})
    if one.model is Day:
        kept_days.keep_review(pk)
