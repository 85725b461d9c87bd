"""One nurse is followed for three months, in French, on a server whose clock the test sets."""

import datetime as dt
import re
import socket
from zoneinfo import ZoneInfo

import polib
import pytest
from django.utils import dates, translation
from playwright.sync_api import expect

from tests.browser.actions import go, press, short_card, upload
from tests.browser.conftest import PATIENCE_MS, ROOT, Site, Study, serving
from tests.browser.phoning import SIZE, begin, button, finish, reach, send
from tests.read_back import read_back
from tests.studies.helpers.mail import HOST, MailServer
from tests.waiting import wait_for

ZONE = ZoneInfo("America/Vancouver")  # The site's. Its clocks change between the two visits.
ADDRESS = "infirmiere@example.org"
PAIN = (ROOT / "docs/guide/monthly-pain.csv").read_bytes()
PAIN_IN_FRENCH = {
    "title": "Douleur du mois",
    "had_pain:label": "Avez-vous eu mal aux pieds ce mois-ci ?",
    "had_pain:choice:1": "Oui",
    "had_pain:choice:0": "Non",
    "worst:label": "Au pire, comment était la douleur ?",
    "worst:choice:1": "Légère",
    "worst:choice:2": "Modérée",
    "worst:choice:3": "Forte",
    "days_absent:label": "Combien de jours de travail avez-vous manqués ?",
}
SET_UP = f"""
from analysis.forms import redcap
from studies.questionnaires.services import instruments
[pain] = instruments.import_forms(lead, study, redcap.read({PAIN!r}), ["monthly_pain"])
instruments.reword(lead, pain.instrument, "fr", {PAIN_IN_FRENCH!r})
study.instruments.filter(key__in=["profile", "fadi"]).update(schedule="")
"""
INVITATION, REMINDER = "Un questionnaire vous attend", "Rappel : un questionnaire vous attend"
# All that can be read or heard on a page, on any of a form's screens.
ALL_TEXT = """() => [...document.querySelectorAll("title, body *")].flatMap(part => [
    ...[...part.childNodes].filter(node => node.nodeType === Node.TEXT_NODE).map(node => node.data),
    ...["aria-label", "title", "placeholder", "alt"].map(name => part.getAttribute(name)),
]).join(" ")"""


def words(text):
    return set(re.findall(r"[^\W\d_]{2,}", text.lower()))


def french_words():
    """Those of OnFeet's catalogue, of dates and of this study, with the few names that stay as they are."""
    catalogue = polib.pofile(ROOT / "platform/onfeet/locale/fr/LC_MESSAGES/django.po")
    texts = [text for entry in catalogue for text in (entry.msgstr, *entry.msgstr_plural.values())]
    with translation.override("fr"):
        texts += map(str, [*dates.WEEKDAYS.values(), *dates.MONTHS.values()])
    texts += [*PAIN_IN_FRENCH.values(), "Inclusion Mois Trimestre Maillardville Aplomb"]
    texts += ["OnFeet English Français Español kg lb cm"]
    return words(re.sub(r"%\(\w+\)s|<.*?>", " ", " ".join(texts)))


class Clock:
    """The clock of the server and its worker."""

    def __init__(self, file):
        self.file = file

    def set(self, local_time):
        ahead = dt.datetime.fromisoformat(local_time).replace(tzinfo=ZONE) - dt.datetime.now(dt.UTC)
        draft = self.file.with_suffix(".new")
        draft.write_text(str(ahead.total_seconds()))
        draft.replace(self.file)  # So that nobody reads half of it.


@pytest.fixture
def clock(tmp_path):
    clock = Clock(tmp_path / "clock")
    clock.set("2025-01-06 08:00")
    return clock


@pytest.fixture
def mail():
    server = MailServer()
    server.start()
    yield server
    server.stop()


@pytest.fixture
def study(new_home, clock, mail):
    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]
    with serving(
        new_home(),
        port,
        DJANGO_SETTINGS_MODULE="tests.browser.settings_with_clock",
        TEST_CLOCK=str(clock.file),
        ONFEET_URL=f"http://{HOST}:{port}",
        ONFEET_EMAIL_URL=f"smtp://{HOST}:{mail.port}",
        ONFEET_EMAIL_FROM="onfeet@example.org",
    ) as server:
        yield Study(server, SET_UP)


@pytest.fixture
def site(study):
    """A site of a study with wear and the profile on days 0 and 91, and the pain form every month."""
    study.api(f"studies/{study.id}/", "PATCH", name="Aplomb", min_wear_h=0.1)
    forms = {each["key"]: each["id"] for each in study.api("instruments/")["results"]}
    wear = {"study": study.id, "days_wanted": 1, "forms": [forms["profile"]]}
    study.api("visits/", "POST", name="Inclusion", day=0, **wear)
    study.api("visits/", "POST", name="Trimestre", day=91, early_days=7, **wear)
    monthly = {"name": "Mois", "count": 4, "first_day": 30, "every": 1, "unit": "months"}
    study.api("visits/series/", "POST", study=study.id, forms=[forms["monthly_pain"]], **monthly)
    site = Site(study, "Maillardville")
    study.give_nurse(site)
    return site


@pytest.fixture
def phone(browser, console_errors):
    with browser.new_context(**SIZE) as context:  # Its own language is English.
        context.set_default_timeout(PATIENCE_MS)
        phone = context.new_page()
        phone.on("pageerror", lambda error: console_errors.append(str(error)))
        yield phone


class Nurse:
    """The participant, with her mailbox and her phone. She reads no English."""

    def __init__(self, phone, mail, clock, site):
        self.phone, self.mail, self.clock, self.site = phone, mail, clock, site
        self.vocabulary, self.read = french_words(), 0

    def gets_email(self, local_time, subject):
        """Move the clock on, and return the one e-mail that has come since the last."""
        self.site.wait_for_jobs()
        self.clock.set(local_time)
        [email] = wait_for(lambda: self.mail.received[self.read :], f"the e-mail of {local_time}", 60)
        self.read += 1
        assert (email.to, " ".join(email.subject.split())) == (ADDRESS, subject)
        assert words(re.sub(r"http\S+", "", email.text)) <= self.vocabulary
        return email

    def opens(self, link):
        self.phone.goto("about:blank")  # Else a link that differs only after its # would load nothing.
        self.phone.goto(link)

    def sees(self, text):
        expect(self.phone.get_by_role("main")).to_contain_text(text)
        assert words(self.phone.evaluate(ALL_TEXT)) - self.vocabulary == set()

    def begins(self, name):
        self.sees(name)
        begin(self.phone, name)
        self.sees("Page 1 sur")

    def sends(self, thanks):
        finish(self.phone)
        self.sees(thanks)

    def gives(self, name, value, unit=None):
        reach(self.phone, name).locator("input").first.fill(value)
        if unit:
            self.chooses(name, unit)

    def chooses(self, name, choice):
        reach(self.phone, name).get_by_label(choice, exact=True).tap()

    def tells_of_shift(self, day, pain):
        """A shift as short as its card, which OnFeet questions."""
        self.begins(day.capitalize())
        self.gives("shift_start", "07:12")
        self.gives("shift_end", "07:19")
        self.chooses("worst_pain", pain)
        send(self.phone)
        self.sees("Est-ce exact")
        self.phone.get_by_role("link", name="Vérifiez la question 2").tap()
        self.phone.get_by_label("Oui, c’est exact").tap()
        self.sends(f"commencé le {day}")


def enrol(study, site):
    """Return her id. The screening's weight is not the one that she will give."""
    person = study.api("participants/", "POST", site=site.id, code="N1", language="fr")["id"]
    protocol = study.api(f"protocols/{study.id}/")
    answers = dict.fromkeys(protocol["inclusion"], True) | dict.fromkeys(protocol["exclusion"], False)
    body = {"age": 35, "shift_h": 12, "height_cm": 170, "weight_kg": 60}
    study.api(f"participants/{person}/screen/", "POST", answers=answers, **body)
    study.api(f"participants/{person}/consent/", "POST", video=False, examination=False)
    study.api(f"participants/{person}/enrol/", "POST")
    study.api("contacts/", "POST", participant=person, email=ADDRESS, consent=True)
    return person


def rows(table, columns):
    """The table as lines of text in alphabetical order, with a dash for an empty cell."""
    cells = ([row[name] for name in columns.split()] for row in table)
    return sorted(", ".join("-" if cell is None else str(cell) for cell in row) for row in cells)


def test_a_nurse_is_followed_in_french_from_her_emails_to_the_export(study, site, clock, mail, phone, log_in):
    nurse, person = Nurse(phone, mail, clock, site), enrol(study, site)

    def hand_out():
        return study.api(f"participants/{person}/hand-out/", "POST", number=6)["id"]

    def upload_card(hand_out, date):
        study.api(f"assignments/{hand_out}/take-back/", "POST")
        page = log_in(study.server, "nurse")  # The coordinator, whose last session has run out.
        upload(page, short_card(start=dt.datetime.combine(date, dt.time(7, 12)), seed=date.month))
        expect(page.get_by_role("cell", name="Used")).to_have_count(2)
        return page

    # The first visit. She answers about Monday's shift the next morning, before its card is uploaded.
    devices = hand_out()
    invitation = nurse.gets_email("2025-01-06 10:00", INVITATION)
    nurse.opens(invitation.link)
    nurse.begins("Inclusion")
    nurse.gives("weight", "63,6", "kg")
    nurse.gives("height", "170", "cm")
    nurse.sends("Inclusion")
    clock.set("2025-01-07 08:00")
    nurse.opens(invitation.link)
    nurse.tells_of_shift("lundi 6 janvier", pain="2")
    page = upload_card(devices, dt.date(2025, 1, 6))
    expect(page.get_by_role("heading", name="N1, Monday 6 January 2025")).to_be_visible()
    go(page, "Home")  # The upload's page asks for news, which would be refused once the clock has moved.

    # She lets the first month's invitation lie, and answers its reminder.
    nurse.gets_email("2025-02-05 10:00", INVITATION)
    reminder = nurse.gets_email("2025-02-08 10:00", REMINDER)
    assert "mercredi 19 février" in reminder.text
    nurse.opens(reminder.link)
    nurse.begins("Mois 1")
    nurse.chooses("had_pain", "Non")
    nurse.sends("samedi 8 février")

    # She never answers in the second month, during which the clocks change.
    nurse.gets_email("2025-03-07 10:00", INVITATION)
    nurse.gets_email("2025-03-10 10:00", REMINDER)
    nurse.gets_email("2025-03-13 10:00", REMINDER)
    [owed] = study.api("due/")["results"]
    study.api("missed-forms/", "POST", due=owed["id"], reason_code="no_reply")

    # The second visit falls with the third month. She has gained weight, and her card comes before her diary.
    nurse.opens(nurse.gets_email("2025-04-07 10:00", "Des questionnaires vous attendent").link)
    devices = hand_out()
    nurse.begins("Trimestre")
    nurse.gives("weight", "72,3", "kg")
    nurse.sends("Trimestre")
    nurse.begins("Douleur du mois")
    nurse.chooses("had_pain", "Oui")
    nurse.chooses("worst", "Modérée")
    nurse.sends("Mois 3")
    page = upload_card(devices, dt.date(2025, 4, 7))
    press(page, "N1 on Mon 7 Apr 2025")  # She had the same number on 7 January, so OnFeet asks.
    last = nurse.gets_email("2025-04-08 10:00", INVITATION)
    nurse.opens(last.link)
    nurse.tells_of_shift("lundi 7 avril", pain="5")
    nurse.opens(last.stop_link)
    nurse.sees("ne plus recevoir les invitations")
    button(phone, "Ne plus recevoir d’e-mails").tap()
    nurse.sees("Vous ne recevrez plus")

    site.wait_for_jobs()
    go(page, "Results", "Exports")
    press(page, "New export")
    press(page, "Build the export")
    with page.expect_download() as arriving:
        press(page, "Download")
    tables = read_back("csv", arriving.value.path())
    assert len(mail.received) == nurse.read
    check_export(tables)


def check_export(tables):
    assert rows(tables["days"], "date visit verdict") == [
        "2025-01-06, Inclusion, ok",
        "2025-04-07, Trimestre, ok",
    ]
    assert rows(tables["participant_days"], "study_day visit weight_kg bmi worst_pain") == [
        "0, Inclusion, 63.6, 22.0, 2",
        "91, Trimestre, 72.3, 25.0, 5",
    ]
    assert rows(tables["participant_visits"], "visit status usable_days bmi") == [
        "Inclusion, complete, 1, 22.0",
        "Mois 1, complete, 0, 22.0",
        "Mois 2, missed, 0, 22.0",
        "Mois 3, complete, 0, 25.0",
        "Mois 4, upcoming, 0, 25.0",
        "Trimestre, complete, 1, 25.0",
    ]
    assert rows(tables["expected_forms"], "due_date visit instrument status reason_code answered_date") == [
        "2025-01-06, Inclusion, diary, answered, -, 2025-01-06",
        "2025-01-06, Inclusion, profile, answered, -, 2025-01-06",
        "2025-02-05, Mois 1, monthly_pain, answered, -, 2025-02-08",
        "2025-03-07, Mois 2, monthly_pain, missed, no_reply, -",
        "2025-04-07, Mois 3, monthly_pain, answered, -, 2025-04-07",
        "2025-04-07, Trimestre, diary, answered, -, 2025-04-07",
        "2025-04-07, Trimestre, profile, answered, -, 2025-04-07",
        "2025-05-07, Mois 4, monthly_pain, upcoming, -, -",
    ]
    answered = [row for row in tables["expected_forms"] if row["status"] == "answered"]
    assert rows(tables["responses"], "response_id visit instrument date") == rows(
        answered, "response_id visit instrument answered_date"
    )
    assert rows(tables["responses_monthly_pain"], "visit entered_by had_pain worst") == [
        "Mois 1, phone, 0, -",
        "Mois 3, phone, 1, 2",
    ]
    assert ADDRESS not in str(tables)
