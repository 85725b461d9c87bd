"""What the menu offers each role, where it says a page is, and what an empty page says."""

import re

import pytest
from django.urls import get_resolver

from studies.access.admin_site import site
from studies.access.models import Membership, Study, User
from studies.access.navigation import Section, link_at
from studies.recordings.models import Label, Session
from tests.studies.helpers.cast import enrol
from tests.studies.helpers.figures import opened
from tests.studies.helpers.pages import browser, text
from tests.studies.test_routes import routes

ROLES = ["lead", "data_manager", "coordinator", "monitor", "analyst"]
DAILY = ["Home", "Participants", "Kits", "Add data", "Days", "Questionnaires", "Queries", "Results", "Study"]
ORDERS = re.compile(
    r"(?:^|[.>] ?)(?:Add|Upload|Import|Invite|Hand out|Give|Open a participant|Drop|Send)\b[^<]*"
)


def menu(user, name="index"):
    entries = opened(user, name).context["navigation"]
    return {entry.label: [tab.label for tab in entry.tabs] for entry in entries}


def main(page):
    return text(page).split("<main")[1].split('<div class="heading">')[1]


def lists(user):
    """Each page of the whole menu that opens for the user, whether or not their own menu has it."""
    get_resolver().check()  # The apps add their links as the routes are loaded.
    client = browser(user)
    opened = {link: client.get(link.url, follow=True) for link in site._links}
    return {link: main(page) for link, page in opened.items() if page.status_code == 200}


@pytest.mark.parametrize("role", ROLES)
def test_each_role_is_offered_only_pages_that_it_can_use(member, north, role):
    user = member(role, role, north)
    expected = ["Home", "Questionnaires", "Results", "Study"] if role == "analyst" else DAILY
    if role == "monitor":
        expected = [name.replace("Add data", "Uploads") for name in expected]
    assert list(menu(user)) == expected
    client = browser(user)
    for entry in client.get("/admin/").context["navigation"]:
        for tab in entry.tabs:
            page = client.get(tab.url, follow=True)
            assert (page.status_code, page.context["why_empty"]) == (200, ""), tab.label
            assert page.context["menu_entry"].current_tab.label == tab.label


def test_every_route_has_its_place_in_the_menu():
    paths = {re.sub(r"%\(\w+\)s", "1", route) for _, route in routes(get_resolver().url_patterns)}
    lost = {path for path in paths if path.startswith("/admin/") and not link_at(site._links, path)}
    shows_no_page = (
        "/admin/log",
        "/admin/links/",
        "/admin/invitations/",
        "/admin/recordings/shiftreport/",
        "/admin/recordings/rawfile/",
    )
    assert {path for path in lost if not path.startswith(shows_no_page)} == {"/admin/search/"}


def test_a_page_that_is_not_among_ones_tabs_still_marks_its_section(member, north):
    entry = opened(member("monitor", "monitor", north), "device_profiles").context["menu_entry"]
    assert (entry.section, entry.current_tab) == (Section.KITS, None)


def test_accuracy_and_gait_join_the_menu_once_ones_sites_use_them(lead, other_coordinator, day):
    assert "Accuracy" not in menu(lead) and menu(lead)["Days"] == ["Days"]
    settings = main(browser(lead).get("/admin/access/study/", follow=True))
    assert 'href="/admin/labels/"' in settings and 'href="/admin/gait/gait/"' in settings
    assert menu(lead, "labels")["Accuracy"] == ["Labels", "Classifiers", "Calibration"]

    recording = day.participant.recordings.first()
    Label.objects.create(
        recording=recording, author=lead, start_s=0, end_s=9, activity="sit", source="editor"
    )
    Session.objects.update(purpose="trial")
    assert menu(lead)["Accuracy"] == ["Labels", "Classifiers", "Calibration"]
    assert menu(lead)["Days"] == ["Days", "Gait"]
    assert "Accuracy" not in menu(other_coordinator) and menu(other_coordinator)["Days"] == ["Days"]


def test_settings_and_protocol_open_at_once_as_tabs_unless_there_is_a_study_to_choose(lead):
    client = browser(lead)
    for url, title in (("/admin/access/study/", "Settings"), ("/admin/protocols/", "Protocol")):
        page = text(client.get(url, follow=True))
        assert f"<h1>{title} of Nurses" in page and f'aria-current="page">{title}' in page
    Membership.objects.create(study=Study.objects.create(name="Porters"), user=lead, role="lead")
    assert "Porters" in text(client.get("/admin/access/study/"))


def of_participants(link):
    return link.needs == "view" and not link.for_analysts


def test_an_analyst_is_told_that_their_role_leaves_out_each_list_of_participants_data(lead, member, north):
    enrol(lead, north, "N01")
    shown = lists(member("analyst", "analyst", north))
    told = {link.label for link, page in shown.items() if "Your role does not include this" in page}
    assert told == {link.label for link in shown if of_participants(link)}
    assert told >= {"Participants", "Days", "Gait", "Due", "Responses", "Devices", "Inbox", "Queries"}
    truly_empty = {link.label for link, page in shown.items() if re.search(r"<h2>No \w+ yet", page)}
    assert truly_empty == {"Exports", "Device profiles"}


def test_a_monitor_is_not_told_to_do_what_they_cannot(member, north):
    def orders(role):
        shown = lists(member(role, role, north))
        return {link.label: found for link, page in shown.items() if (found := ORDERS.findall(page))}

    assert {"Participants", "Days"} <= orders("coordinator").keys()
    assert orders("monitor") == {}


@pytest.mark.parametrize("role", ROLES)
def test_someone_with_no_site_is_told_so(member, role):
    words = "The study has no site yet" if role == "lead" else "You have no site yet"
    shown = lists(member(role, role))
    wanting = [link for link in shown if link.needs in ("view", "change") and link.needs_site]
    wanting = [link for link in wanting if link.for_analysts or role != "analyst"]
    assert len(wanting) > 1
    assert [link.label for link in wanting if words not in shown[link]] == []


def test_an_analyst_elsewhere_has_no_site_for_participants_data(member, north):
    user = member("both", "analyst", north)
    Membership.objects.create(study=Study.objects.create(name="Porters"), user=user, role="coordinator")
    assert "You have no site yet" in text(opened(user, "recordings_day_changelist"))
    assert "You have no site yet" not in text(opened(user, "exports_export_changelist"))


def test_someone_with_no_study_is_told_so(db):
    user = User.objects.create_user("new")
    shown = lists(user)
    assert list(menu(user)) == ["Home", "Study"]
    assert len(shown) > 15
    assert [link.label for link, page in shown.items() if "You are not in a study yet" not in page] == []
