"""Addresses through a real backup and restore, and through the loss of the key."""

import datetime as dt

import pytest
from django.urls import reverse

from studies.access.models import User
from studies.access.models.keys import EncryptionKey
from studies.cohort.models import Participant, Visit
from studies.reminders.services import _addresses
from tests.releases.homes import installed
from tests.studies.helpers.cast import lose
from tests.studies.helpers.operating import onfeet
from tests.studies.helpers.pages import browser, text


@pytest.mark.one_database
@pytest.mark.usefixtures("home")
def test_a_restore_keeps_addresses_and_repeats_no_email_and_a_new_key_asks_for_them_again(
    mail_server, clock, tmp_path, capsys
):
    lead, person = User.objects.get(username="lead"), Participant.objects.get(code="N01")
    day = (dt.date(2025, 6, 2) - person.enrolment_date).days
    Visit.objects.create(study=person.study, name="June", day=day).forms.add(
        person.study.instruments.get(key="ospaq")
    )
    _addresses.save(lead, person, "ann@example.org", consent=True)

    def sent_at(local_time):
        clock.set(f"2025-06-{local_time}", person.site)
        return [each.to for each in mail_server.collect()]

    clock.set("2025-06-02 02:00", person.site)
    assert onfeet("backup", tmp_path / "onfeet.zip") == 0
    assert sent_at("02 13:00") == ["ann@example.org"]
    with installed(tmp_path / "restored"):
        assert onfeet("restore", tmp_path / "onfeet.zip") == 0
        assert [sent_at("02 14:00"), sent_at("05 13:00")] == [[], ["ann@example.org"]]

        lose(EncryptionKey.objects.get())
        assert onfeet("newkey") == 0
        assert "addresses that can no longer be read: 1." in capsys.readouterr().out
        assert "Enter it again" in text(browser(lead).get(reverse("admin:index")))
        _addresses.save(lead, person, "ann@example.org", consent=True)
        assert sent_at("08 13:00") == ["ann@example.org"]
