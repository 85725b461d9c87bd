"""A study with one form, due on 31 March 2025 and open from two days before until ten days after."""

import pytest

from studies.cohort.models import Participant, Visit
from studies.reminders.services import _addresses
from tests.studies.helpers.cast import march
from tests.studies.helpers.mail import clock, mail_server  # noqa: F401


@pytest.fixture
def form(study):
    study.instruments.update(schedule="")
    return study.instruments.get(key="profile")


@pytest.fixture
def visit(study, form):
    visit = Visit.objects.create(study=study, name="Month 1", day=30, early_days=2, late_days=10)
    visit.forms.add(form)
    return visit


@pytest.fixture
def add(lead, north):
    def add(code, address=None, site=north, **fields):
        dates = {"consent_date": march(1), "enrolment_date": march(1)}
        person = Participant.objects.create(site=site, code=code, status="enrolled", **dates, **fields)
        if address:
            _addresses.save(lead, person, address, consent=True)
        return person

    return add


@pytest.fixture
def ann(add, visit):
    return add("N01", "ann.walrus@example.org")


@pytest.fixture
def sent_at(mail_server, clock, north):  # noqa: F811
    def sent_at(local_time):
        clock.set(f"2025-{local_time}", north)
        return mail_server.collect()

    return sent_at
