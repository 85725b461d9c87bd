"""Raise a line on Home for the answers that a lead has chosen, until someone has dealt with it."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from analysis.forms.answers import value_in_words
from analysis.forms.form import CHOICE_KINDS, Item
from studies.access import audit
from studies.access.forms import is_whole_number
from studies.access.models import User
from studies.access.services import records
from studies.questionnaires.models import Alert, AlertRule, Response
from studies.questionnaires.services._batches import in_batches

_NUMBER_KINDS = ("integer", "number", "slider", "measure", "duration")


def takes_a_number(item: Item) -> bool:
    """Whether its answer is a number, or one choice of a scale that shows its numbers, such as 0 to 10."""
    shows_numbers = all(
        is_whole_number(code) and code in re.findall(r"\d+", words) for code, words in item.choices.items()
    )
    return item.kind in _NUMBER_KINDS or (item.kind in ("radio", "dropdown") and shows_numbers)


@transaction.atomic
def add_rule(user: User, rule: AlertRule) -> int:
    """Save a new rule. Return how many of the responses that are already stored meet it."""
    records.require(user, "design", rule.instrument)
    records.lock_row(rule.instrument.study)  # So that no response is stored unseen meanwhile.
    _check(rule)
    records.save(user, rule)
    stored = Response.objects.filter(version__instrument=rule.instrument, withdrawn=False)
    meeting = [pk for pk, values in stored.values_list("pk", "values").iterator() if rule.is_met_by(values)]
    return len(Alert.objects.bulk_create(Alert(response_id=pk, rule=rule) for pk in meeting))


@transaction.atomic
def remove_rule(user: User, rule: AlertRule) -> None:
    """Delete a rule and its alerts. Each response's history keeps how it was dealt with."""
    records.require(user, "design", rule)
    records.lock_row(rule.instrument.study)
    records.delete(user, rule)


def follow(changed: Sequence[tuple[Response, Mapping[str, Any]]]) -> None:
    """Bring the alerts of responses up to date, given each one's old values.

    One that was dealt with comes back if its answer changed.
    """
    raised = []
    for rule in AlertRule.objects.filter(instrument__in={each.version.instrument_id for each, _ in changed}):
        lapsed = []
        for response, old_values in changed:
            if response.version.instrument_id != rule.instrument_id:
                continue
            if response.withdrawn or not rule.is_met_by(response.values):
                if old_values:
                    lapsed.append(response.pk)
            elif old_values.get(rule.item) != response.values[rule.item]:
                raised.append(Alert(response_id=response.pk, rule_id=rule.pk))
        for ids in in_batches(lapsed):
            rule.alerts.filter(response__in=ids).delete()
    Alert.objects.bulk_create(
        raised, update_conflicts=True, unique_fields=["response", "rule"], update_fields=["dealt_with"]
    )


@transaction.atomic
def set_dealt_with(user: User, response: Response, dealt_with: bool, note: str = "") -> None:
    """Mark all of a response's alerts as dealt with, or take that back."""
    records.require(user, "change", response)
    records.lock_row(response.participant)
    if response.alerts.exclude(dealt_with=dealt_with).update(dealt_with=dealt_with):
        changes = {"alert dealt with": [not dealt_with, dealt_with]}
        audit.record(user, "change", response, changes, note.strip())


def in_words(alert: Alert) -> str:
    """Give the question, and the answer that raised the alert."""
    item = alert.response.version.english_form.questions[alert.rule.item]
    question = item.label if item.label.endswith(("?", ":")) else f"{item.label}:"
    return f"{question} {value_in_words(item, alert.response.values[item.name])}"


def rule_in_words(rule: AlertRule) -> str:
    item = rule.instrument.current().form.questions.get(rule.item)
    if item is None or (rule.at_least is None and rule.choice not in item.choices):
        return f"{rule}. The form no longer has this answer."
    if rule.at_least is None:
        return f"“{item.label}” is “{item.choices[rule.choice]}”"
    least = f"{rule.at_least:g}" if item.kind in CHOICE_KINDS else value_in_words(item, rule.at_least)
    return f"“{item.label}” is {least} or more"


def _check(rule: AlertRule) -> None:
    item = rule.instrument.current().form.questions.get(rule.item)
    if item and takes_a_number(item) and not rule.choice:
        if rule.at_least is None or not math.isfinite(rule.at_least):
            raise ValidationError({"at_least": "Give the lowest number that should raise an alert."})
        highest = max(map(int, item.choices)) if item.kind in CHOICE_KINDS else item.high
        if highest is not None and rule.at_least > highest:
            raise ValidationError({"at_least": f"No answer can be above {highest:g}. Give a lower number."})
    elif not (item and item.kind in CHOICE_KINDS and rule.choice in item.choices):
        raise ValidationError("Choose a question that takes a number, or one of a question's choices.")
    elif rule.at_least is not None:
        raise ValidationError({"at_least": "Leave this empty for a choice."})
    if rule.instrument.alert_rules.filter(item=rule.item, choice=rule.choice, at_least=rule.at_least):
        raise ValidationError("That answer already raises an alert.")
