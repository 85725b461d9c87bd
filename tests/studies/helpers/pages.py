"""Reading pages, and filling a site so that every page has something to show."""

import datetime as dt
from html import unescape

from django.core.files.base import ContentFile
from django.test import Client
from django.utils import timezone

from analysis.sensors import force_calibration
from analysis.simulate import zipped
from studies.access.services import records
from studies.bench.services import calibrate
from studies.calibration.models import Calibration
from studies.cohort.models import Device
from studies.exports.services import orders as exports
from studies.jobs.models import Job
from studies.labelling.models import Draw
from studies.queries.services._threads import raise_query
from studies.questionnaires.models import Link
from studies.recordings.models import DeviceProfile, Label
from studies.recordings.services.ingest import uploads
from studies.reminders.models import Contact, Message
from tests.analysis.helpers import homemade
from tests.studies.helpers.answering import answer
from tests.studies.helpers.cast import assign, card, enrol, march, send
from tests.studies.helpers.training import pretend_trained


def browser(user):
    client = Client()
    client.force_login(user)
    return client


def text(response):
    return unescape(response.getvalue().decode(errors="replace"))


def fill(user, site, word, number=6):
    """Give a site one of everything, with `word` in each name."""
    device = records.save(user, Device(site=site, kind="insole", serial=f"{word}{number}"))
    wearer = enrol(user, site, f"{word}{number}")
    assign(user, wearer, number, left_insole=device)
    calibrate(user, device, march(1), force_calibration.parse(homemade.WEIGHTS.encode()), "line")
    DeviceProfile.objects.get_or_create(
        study=site.study, name="Home-made", defaults={"rows": homemade.EXAMPLE.rows}
    )
    answer(user, wearer, "diary", {"worst_pain": 3, "relief": word}, march(9))
    Link.objects.create(participant=wearer, sha256=f"{site.pk} {word}{number}", expires_at=timezone.now())
    _add_own_fields(wearer, word)
    Contact.objects.create(
        participant=wearer, consented_at=timezone.now(), stop_sha256=f"{site.pk} {wearer.pk}"
    )
    Message.objects.create(participant=wearer, kind=0, instrument_ids=[], date=march(9))
    Calibration.objects.create(
        site=site, participant=wearer, author=user, protocol=word, steps=[[word, "sit", 9]]
    )
    exports.order(user, site.study, sites=[site], tables=["participants"])
    known = card(number=number, seed=number, minutes=6)
    unknown = card(dt.datetime(2025, 3, 11, 9), number=number + 50, seed=number + 50, minutes=6)
    send(
        user,
        "card.zip",
        zipped({f"{word}/{name}": data for name, data in (known.files | unknown.files).items()}),
        site=site,
    )
    pretend_trained(user, wearer)
    raise_query(user, wearer.days.first(), f"Was {word} on a break?")
    first_minute = {"recording": wearer.recordings.first(), "author": user, "start_s": 0, "end_s": 60}
    Label.objects.create(**first_minute, activity="sit", source="editor")
    Draw.objects.create(**first_minute)
    unfinished = uploads.begin(user, f"{word}.zip", 10, site=site)
    uploads.append(user, unfinished, 0, ContentFile(b"half"))
    Job.objects.create(
        study=site.study, site=site, name=word, subject_id=number, title=word, state="failed", reason=word
    )


def _add_own_fields(person, word):
    fields = person.study.participant_fields
    ward, _ = fields.get_or_create(name="ward", label="Ward", kind="choice")
    note, _ = fields.get_or_create(name="note", label="Note", kind="text")
    person.field_values.create(field=ward, choice=ward.choices.get_or_create(label="Surgery")[0])
    person.field_values.create(field=note, text=word)
    person.study.consent_options.get_or_create(name="recontact", label="May we ask them again?")
