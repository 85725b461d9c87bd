"""The home page's section about e-mails that did not go."""

from django.urls import reverse

from studies.access.models import User
from studies.cohort.models import Participant
from studies.reminders.models import Contact
from studies.results.views._sections import Line, Section, _url


def emails_not_sent(user: User) -> Section:
    def line(person: Participant) -> Line:
        told = (str(person), person.contact.get_problem_display(), f"{_url('participant', person)}#emails")
        if person.contact.needs_new_address:
            return Line(*told, "Correct the address", _url("participant_email", person))
        return Line(*told, "Try again", reverse("admin:emails", query={"study": person.study_id}))

    failed = Contact.objects.in_use().exclude(problem="").values("participant")
    people = Participant.objects.restrict(user).filter(pk__in=failed, study__locked=False)
    advice = "Until this is put right, ask them for their answers in another way."
    return Section("E-mails not sent", advice, people.select_related("contact"), line)
