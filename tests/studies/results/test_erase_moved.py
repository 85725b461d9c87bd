"""A card that was somebody else's by mistake, or at the wrong site, is still traced to its wearer."""

import pytest

from studies.access.models import AuditEvent
from studies.exports.models import Export
from studies.jobs.services.queue import work
from studies.recordings.models import Outcome, RawFile, Upload
from studies.recordings.services.ingest import site_moves
from studies.results.services.erasure import erasing
from tests.studies.helpers.cast import card, enrol, send_card
from tests.studies.helpers.exporting import built
from tests.studies.helpers.figures import opened


@pytest.mark.parametrize("has_a_copy", [False, True])
def test_what_was_taken_of_a_card_before_it_was_moved_is_found_and_erased(
    has_a_copy, api, lead, other_coordinator, study, nurse, north, south
):
    def downloads(person):
        found = api(lead).get("/api/v1/audit/", {"action": "download", "participant": person.pk})
        return sorted(each["model"] for each in found.data["results"])

    earlier = built(lead, study, sites=[north], tables=["participants"])
    opened(lead, "download_export", earlier.pk).getvalue()
    send_card(lead, card(minutes=2), site=north)
    wearer, raw = enrol(lead, south, "S01", 6), RawFile.objects.first()
    if has_a_copy:
        send_card(other_coordinator, card(minutes=2))
    holding = built(lead, study, sites=[north], tables=["days"])
    opened(lead, "days_csv", participant=nurse.pk).getvalue()
    opened(lead, "download", raw.pk)

    site_moves.move_to_site(lead, list(nurse.recordings.all()), south)
    work()
    opened(lead, "download_export", holding.pk).getvalue()
    opened(lead, "history_csv", participant=nurse.pk).getvalue()  # It no longer is their card.

    assert downloads(wearer) == ["export", "rawfile", "site"]
    listed = api(lead).get(f"/api/v1/participants/{wearer.pk}/erase/").data["downloads"]
    assert sorted(each["model"] for each in listed) == downloads(wearer)

    erasing.erase(lead, wearer, "S01")
    assert list(Export.objects.all()) == [earlier]
    assert not (Upload.objects.exists() or Outcome.objects.exists())
    assert raw.name not in repr(list(AuditEvent.objects.values()))
    assert downloads(nurse) == ["export", "export", "site", "study"]
