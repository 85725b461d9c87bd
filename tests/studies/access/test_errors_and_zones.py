"""An error stands beside its own field, and a time zone says what it is."""

import re

from django.core.exceptions import ValidationError

from studies.access.admin.studies import SiteAdmin
from studies.access.services import _zones
from tests.studies.helpers.pages import browser


def test_a_refusal_stands_beside_its_field_and_the_summary_links_there(lead, study, monkeypatch):
    def refuse(*args):
        raise ValidationError({"name": "Not that name.", "not_on_the_form": "Nor that."})

    monkeypatch.setattr(SiteAdmin, "save_model", refuse)
    page = browser(lead).post(
        "/admin/access/site/add/", {"study": study.pk, "name": "East", "time_zone": "UTC"}
    )

    assert page.context["adminform"].form.errors == {"name": ["Not that name."], "__all__": ["Nor that."]}
    assert '<a href="#id_name">Name</a>: Not that name.' in page.text
    assert re.search(r'<input[^>]* value="East"[^>]* aria-invalid="true"[^>]* id="id_name"', page.text)


def test_a_zone_names_its_country_and_says_if_it_has_no_summer_time():
    labels = dict(_zones.choices())
    assert labels["Europe/London"] == "Europe/London · Britain (UK)"
    assert labels["Asia/Tokyo"] == "Asia/Tokyo · Japan · no summer time"
    for zone in ("GMT", "Etc/GMT", "UTC"):
        assert _zones.summer_time_note(zone).endswith("For the United Kingdom, choose Europe/London.")
