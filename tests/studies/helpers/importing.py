"""What the tests of imports look at afterwards."""

from analysis.forms.form import Form
from studies.cohort.models import Assignment, Device, Participant, code_key
from studies.questionnaires.models import Instrument, Response, Version


def stored():
    people = Participant.objects.order_by("pk").values_list(
        "key", "site", "consent_date", "enrolment_date", "group"
    )
    return [
        *people,
        *((code_key(d.serial), d.kind, d.site_id, d.size, d.foot) for d in Device.objects.order_by("pk")),
        *Assignment.objects.values_list("participant", "number", "from_date", "until_date", "left_logger"),
        *Response.objects.values_list("participant", "version", "date", "values", "scores"),
    ]


def said(remarks):
    return [(remark.row, remark.column, remark.text) for remark in remarks]


def values():
    return [response.values for response in Response.objects.order_by("pk")]


def add_form(study, key, *items):
    instrument = Instrument.objects.create(study=study, key=key)
    Version.objects.create(
        instrument=instrument, number=1, definition=Form(key, key.title(), items).to_json()
    )
