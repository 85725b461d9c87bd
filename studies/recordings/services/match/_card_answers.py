"""Take the answers that go beyond one recording's choices: for a whole card, or for what was ruled out."""

import datetime as dt
from collections.abc import Collection
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from studies.access.models import User
from studies.access.services.records import lock_row, require
from studies.cohort.models import Participant
from studies.recordings.models import Recording, clash_texts
from studies.recordings.services.match import _questions, matching
from studies.recordings.services.match._ruling_out import Why


@transaction.atomic
def answer_all(
    user: User, recording: Recording, shown: Collection[int], label: str, if_occupied: str = "ask"
) -> None:
    """Give one of a question's `answers` to the recordings that were `shown`, and to none that came since."""
    require(user, "change", recording)
    lock_row(recording.site)
    items = Recording.objects.restrict(user, "change").filter(pk__in=shown, site=recording.site_id)
    asked = _questions.gather(items.exclude(reason=""))
    is_unchanged = len(asked) == 1 and len(asked[0].recordings) == len(set(shown))
    chosen = [each for each in asked[0].answers if each.label == label] if is_unchanged else []
    if not chosen:
        raise ValidationError("That choice is no longer on offer: someone may have answered already.")
    changes = {each: _new_values(each, answer) for each, answer in chosen[0].values.items()}
    answer = next(iter(chosen[0].values.values()))
    matching.match_together(
        user, changes, dated="date" in answer, accept="accept" in answer, if_occupied=if_occupied
    )


def ruled_out_for(recordings: list[Recording]) -> dict[Recording, list[_questions.Answer]]:
    """What was ruled out for each of these matched recordings, as answers that can still be given."""
    ids = {other["participant"] for each in recordings for other in each.ruled_out}
    codes = dict(Participant.objects.filter(pk__in=ids).values_list("pk", "code"))
    return {
        each: [
            _questions.Answer(
                clash_texts.participant_on(codes[other["participant"]], dt.date.fromisoformat(other["date"])),
                {each: {"participant": other["participant"], "date": other["date"]}},
                other["why"],
            )
            for other in each.ruled_out
            if other["participant"] in codes and other["why"] != Why.STEPS
        ]
        for each in recordings
    }


def answer_one(user: User, recording: Recording, label: str, if_occupied: str = "ask") -> Recording:
    """Give a recording and its other foot one of its choices, or a match that was ruled out for it."""
    for answer in ruled_out_for([recording])[recording]:
        if answer.label == label:
            new = _new_values(recording, answer.values[recording])
            return matching.match(user, recording, **new, if_occupied=if_occupied)
    return matching.choose(user, recording, label, if_occupied)


def _new_values(recording: Recording, answer: dict[str, Any]) -> dict[str, Any]:
    new = {name: value for name, value in answer.items() if name != "accept"}
    if "participant" in new:
        new["participant"] = Participant.objects.get(pk=new["participant"])
    if "date" in new:
        new |= {"date": dt.date.fromisoformat(new["date"]), "time": recording.time or recording.file_time}
    return new
