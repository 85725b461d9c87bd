"""What a participant is waiting for, most pressing first. Their page makes the first its one main button."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from django.db.models import Model
from django.urls import reverse

from studies.access.models import User
from studies.cohort.models import Assignment, Protocol
from studies.cohort.views.next_steps import LABELS, Step
from studies.questionnaires.models import Alert
from studies.questionnaires.services.due import Due
from studies.questionnaires.views.entry import entry_url
from studies.recordings.models import Day
from studies.results.services import attention, insoles
from studies.results.services._standing import Standing, usable_in_words
from studies.results.services._visit_progress import VisitStatus
from studies.results.services.progress import Status
from studies.results.views._sections import _day, _url

_BEFORE_ENROLMENT = {
    Status.ADDED: (
        "They have not been screened",
        "Screening checks them against the study's rules.",
        "screen",
    ),
    Status.SCREENED: ("They are eligible", "Record their consent once they have signed.", "consent"),
    Status.CONSENTED: (
        "They have consented",
        "Once enrolled, they count towards the site's target.",
        "enrol",
    ),
}


class Need(NamedTuple):
    """How things stand, in words that are true for someone who may only look, and what to do about it."""

    title: str
    detail: str
    step: Step | None = None
    otherwise: tuple[Step, ...] = ()


@dataclass
class Needs:
    user: User
    standing: Standing
    hand_outs: list[Assignment]  # The latest first.
    owed: list[Due]  # What is overdue first.
    may_erase: bool

    def __post_init__(self) -> None:
        self.person = self.standing.person
        self.here = [each for each in self.hand_outs if each.site_id == self.person.site_id]
        self.out = [each for each in self.here if each.is_open]

    def in_order(self) -> list[Need]:
        """Return at least one, which says so if nothing is to be done."""
        if self.person.erasure_requested:
            return [*self._alerts(), *self._kits_to_collect(), self._erasure()]
        if self.person.status in _BEFORE_ENROLMENT:
            title, detail, name = _BEFORE_ENROLMENT[self.person.status]
            found = [Need(title, detail, self._step(name)), *self._forms()]
        elif self.person.status == Status.ENROLLED:
            found = list(self._while_enrolled())
        else:
            found = [*self._kits_to_collect(), *self._forms()]
        return [*self._alerts(), *found] or [self._at_rest()]

    def _while_enrolled(self) -> Iterator[Need]:
        has_wear = self.out or self.person.recorded
        if has_wear and not self.person.consent_date:
            yield Need("No consent is on record", "They have a kit or days.", self._step("consent"))
        due_back = {each: self._why_due_back(each) for each in self.out}
        wearing = [each for each in self.out if not due_back[each]]
        failures = insoles.failing(self.user, out_with=self.person) if self.out else {}
        for each, why in due_back.items():
            failure = failures.get(each.pk)
            fault = (
                f"The {' and '.join(failure.feet)} insole failed on {_day(failure.date)}." if failure else ""
            )
            if why:
                yield Need("Their kit is due back", f"{why} {fault}".strip(), _return(each))
            elif fault:
                yield Need(
                    "Their kit has a fault", f"{fault} Swap before the next shift.", self._step("swap", each)
                )
        yield from self._new_consent()
        if not self.out:
            yield from self._without_a_kit()
        yield from self._forms()
        yield from self._closed_visits()
        if self.standing.is_ready_to_complete:
            yield Need(
                "They are ready to complete", "Their wear and visits are done.", self._step("complete")
            )
        for each in wearing:
            detail = f"They have had logger number {each.number} since {_day(each.from_date)}."
            otherwise = (self._upload(), self._step("swap", each))
            yield Need("They have a kit", f"{detail} Return it when it comes back.", _return(each), otherwise)

    def _alerts(self) -> Iterator[Need]:
        waiting = Alert.objects.restrict(self.user).filter(
            response__participant=self.person, dealt_with=False
        )
        if alert := waiting.select_related("response__version__instrument").first():
            response = alert.response
            yield Need(
                "An answer of theirs needs attention",
                f"It is in {response.version.instrument}, of {_day(response.date)}.",
                Step("Deal with it", _url("questionnaires_response_change", response)),
            )

    def _erasure(self) -> Need:
        step = Step("Erase their data", _url("erase_participant", self.person)) if self.may_erase else None
        return Need("They asked for their data to be erased", "The study's lead does that.", step)

    def _kits_to_collect(self) -> Iterator[Need]:
        for each in self.out:
            detail = f"They are no longer taking part, and still have logger number {each.number}."
            yield Need("Their kit is due back", detail, _return(each))

    def _why_due_back(self, kit: Assignment) -> str:
        standing = self.standing
        worn_for = [
            each for each in standing.wear_visits if each.awaits_days and standing.is_wearing_for(each)
        ]
        # A kit that was handed out after the window had closed is making up for it.
        is_in_time = any(not each.has_closed or kit.from_date > each.window.closes for each in worn_for)
        if standing.awaited_step != "hand_out" and not is_in_time:
            if worn_for:
                return f"The window of {worn_for[0].visit} closed on {_day(worn_for[0].window.closes)}."
            return "No more days of wear are wanted from them now."
        if attention.cards_overdue(self.user).filter(pk=kit.pk).exists():
            return f"The cards of logger number {kit.number} are overdue."
        return ""

    def _new_consent(self) -> Iterator[Need]:
        signed, current = self.person.consents.first(), Protocol.of(self.person.study).consent_version
        if signed and signed.version != current:
            detail = f"They signed version {signed.version}, and version {current} is due."
            yield Need(
                "The consent form has changed", detail, Step("Renew consent", self._step("consent").url)
            )

    def _without_a_kit(self) -> Iterator[Need]:
        standing, person = self.standing, self.person
        lacking = [each for each in standing.wear_visits if each.awaits_days]
        last = next(iter(self.here), None)
        if last and (standing.lacks_total or any(map(standing.has_begun, lacking))):
            days = Day.objects.restrict(self.user).filter(participant=person, date__gte=last.from_date)
            if not days.exists():
                detail = f"Logger number {last.number} came back on {_day(last.until_date)}."
                yield Need("No day has come from their last kit", detail, self._upload())
        if standing.awaited_step != "hand_out":
            return
        step = self._step("hand_out")
        if visit := standing.visit_to_wear:
            step = step._replace(url=f"{step.url}?visit={visit.visit.pk}")
            so_far = usable_in_words(visit.usable, visit.wanted)
            detail = f"{visit.visit} has {so_far}. Its window is {visit.window.in_words}."
        else:
            detail = f"They have {usable_in_words(person.usable, person.needed)}."
        if person.out_of_sight:
            detail += " Any days at their earlier site are not counted here, so ask the lead first."
        yield Need("They need a kit again" if person.recorded else "They need a kit", detail, step)

    def _forms(self) -> Iterator[Need]:
        if not self.owed:
            return
        first, count = self.owed[0], len(self.owed)
        state = "overdue" if all(each.overdue for each in self.owed) else "due"
        yield Need(
            f"{count} questionnaires are {state}" if count > 1 else f"A questionnaire is {state}",
            f"{first}, and {count - 1} more." if count > 1 else f"{first}.",
            Step("Enter the answers", entry_url(first)),
            (Step("Give them a phone link", _url("participant_link", self.person)),) if first.is_open else (),
        )

    def _closed_visits(self) -> Iterator[Need]:
        standing = self.standing
        closed = [each for each in standing.wear_visits if each.awaits_days and each.has_closed]
        for each in [each for each in closed if not standing.is_wearing_for(each)][:1]:
            query = f"?visit={each.visit.pk}"
            late = Step("Hand out a kit late", _url("hand_out", self.person) + query)
            yield Need(
                f"{each.visit} has closed with {usable_in_words(each.usable, each.wanted)}",
                f"Its window closed on {_day(each.window.closes)}.",
                Step("Mark as missed", _url("miss_visit", self.person) + query),
                (self._upload(),) if self.out else (self._upload(), late),
            )

    def _at_rest(self) -> Need:
        person = self.person
        if person.status == Status.INELIGIBLE:
            otherwise = (Step("Screen them again", self._step("screen").url), self._step("waive"))
            return Need("They are not eligible", "Nothing more is needed.", None, otherwise)
        if person.status == Status.WITHDRAWN:
            return Need("They have withdrawn", "Nothing more is asked of them. What was collected is kept.")
        if person.status == Status.COMPLETED:
            feedback = Step("Print their feedback", _url("participant_feedback", person))
            done = Need("They have completed the study", "Nothing more is needed.")
            return done._replace(otherwise=(feedback,)) if person.usable else done
        ahead = next((each for each in self.standing.visits if each.status == VisitStatus.UPCOMING), None)
        detail = f"Their next visit, {ahead.visit}, opens on {_day(ahead.window.opens)}." if ahead else ""
        return Need("Nothing is due now", detail)

    def _step(self, name: str, row: Model | None = None) -> Step:
        return Step(LABELS[name], _url(name, row or self.person))

    def _upload(self) -> Step:
        return Step("Upload their cards", reverse("admin:upload"))


def _return(kit: Assignment) -> Step:
    return Step("Return the kit", _url("take_back", kit))
