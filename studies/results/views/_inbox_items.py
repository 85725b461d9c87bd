"""The home page's lines about the inbox: one for each question, however many files it is about."""

from types import SimpleNamespace
from typing import Any

from django.db.models import Max, QuerySet
from django.urls import reverse

from studies.access.models import User
from studies.recordings.models import InboxItem, Question, Recording
from studies.recordings.models.recordings import DATE_TO_CHECK
from studies.recordings.services.match import _questions
from studies.results.views._sections import Line, Section, _day


def questions(user: User) -> Section:
    def line(asked: Any) -> Line:
        url = _in_inbox(asked)
        return Line(_subject(asked), Question(asked.question).label, url, "Answer", url)

    rows = _rows(InboxItem.objects.restrict(user).exclude(question=Question.LONE_FOOT))
    return Section("Questions about cards", "One answer can settle a whole card.", rows, line)


def dates_to_check(user: User) -> Section:
    def line(asked: Any) -> Line:
        note = f"The latest is {_day(asked.last_date)}"
        kit = reverse("admin:take_back", args=[asked.kit])
        return Line(_subject(asked), note, reverse("admin:result", args=[asked.last]), "Check", kit)

    rows = _rows(Recording.objects.restrict(user).filter(DATE_TO_CHECK).exclude(assignment=None))
    advice = "These days came back with a kit, but also fit another wearer of its number."
    return Section("Check the dates", advice, rows, line)


def other_feet(user: User) -> Section:
    def line(asked: Any) -> Line:
        note = f"One foot has come, most recently for {_day(asked.last_date)}"
        return Line(_subject(asked), note, _in_inbox(asked), "Upload", reverse("admin:upload"))

    rows = _rows(InboxItem.objects.restrict(user).filter(question=Question.LONE_FOOT))
    return Section("Waiting for the other foot", "If a card is lost, say so in the inbox.", rows, line)


def _rows(items: QuerySet[Any]) -> list[SimpleNamespace]:
    found = _questions.keys(items).annotate(
        last=Max("pk"),
        last_date=Max("date"),
        wearer=Max("participant__code"),
        logger=Max("number"),
        named=Max("code"),
        file=Max("name"),
        kit=Max("assignment"),
    )
    return [SimpleNamespace(**row, site_id=row["site"]) for row in found.order_by("-last")]


def _subject(asked: Any) -> str:
    if asked.wearer or asked.named:
        return str(asked.wearer or asked.named)
    if asked.logger is not None:
        return f"A card from logger number {asked.logger}"
    return f"A file named {asked.file.rpartition('/')[2]}"


def _in_inbox(asked: Any) -> str:
    return reverse(
        "admin:recordings_inboxitem_changelist",
        query={"question": asked.question},
        fragment=_questions.anchor(asked.site, asked.question, asked.about),
    )
