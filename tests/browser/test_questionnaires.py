import datetime as dt
import itertools
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from analysis.forms import branching
from tests.analysis.forms.test_redcap import dictionary
from tests.browser.actions import open_day, press, short_card, upload
from tests.browser.phoning import SIZE, begin, button, finish, question, reach, send, turn

ENROL = """
from studies.access.models import Site, User
from studies.questionnaires.models import Instrument
from studies.questionnaires.services import instruments
from analysis.forms import redcap
from tests.studies.helpers.cast import enrolled
lead, site = User.objects.get(username="lead"), Site.objects.get(pk={site})
own = redcap.read({dictionary!r})
instruments.import_forms(lead, site.study, own, [form.key for form in own.forms])
Instrument.objects.filter(key__in=["ospaq", own.forms[0].key]).update(schedule="enrolment")
print(enrolled(lead, site, "Q{site}").pk, site.study.instruments.get(key="fadi").pk)
"""
DICTIONARY = dictionary(
    {
        "name": "tired",
        "form": "mood",
        "kind": "slider",
        "label": "How tired?",
        "choices": "Fresh | | Worn out",
    },
    {"name": "sore", "form": "mood", "kind": "slider", "label": "How sore?"},
)


@pytest.fixture
def worker(study, site):
    """Their id, and FADI's."""
    return study.server.run("shell", "-c", ENROL.format(site=site.id, dictionary=DICTIONARY)).split()[-2:]


@pytest.fixture
def phone(browser, console_errors, page, study, worker):
    page.goto(f"{study.server.address}/admin/participants/{worker[0]}/link/")
    press(page, "Make a link")
    with browser.new_context(**SIZE) as context:
        phone = context.new_page()
        phone.on("pageerror", lambda error: console_errors.append(str(error)))
        phone.on("console", lambda said: "Security Policy" in said.text and console_errors.append(said.text))
        phone.goto(page.get_by_label("Link", exact=True).input_value())
        yield phone
        assert context.cookies() == []


def stored(study, worker):
    return [each["answers"] for each in study.api(f"responses/?participant={worker[0]}")["results"]]


def test_the_diary_and_fadi_from_a_link_survive_a_reload_and_show_on_the_day(
    phone, page, study, site, worker
):
    now = dt.datetime.now(ZoneInfo("America/Vancouver")).replace(tzinfo=None, second=0, microsecond=0)
    start, end = now - dt.timedelta(hours=9), now - dt.timedelta(hours=1)
    study.api("assignments/", "POST", participant=worker[0], number=6, from_date=str(start.date()))
    asked = []
    phone.on("request", lambda request: asked.append((request.url, request.headers.get("referer", ""))))

    phone.reload()
    day = f"{start:%A} {start.day} {start:%B}"
    begin(phone, day)
    question(phone, "shift_start").locator("input").fill(f"{start:%H:%M}")
    question(phone, "shift_end").locator("input").fill(f"{end:%H:%M}")
    for name, hours, minutes in (("sit", "one", "15"), ("stand", "4", "45"), ("walk", "2", "")):
        reach(phone, name).get_by_label("hours").fill(hours)
        question(phone, name).get_by_label("minutes").fill(minutes)
    reach(phone, "worst_pain")
    expect(question(phone, "relief")).to_be_hidden()
    question(phone, "worst_pain").get_by_label("6").tap()
    expect(question(phone, "relief")).to_be_visible()
    reach(phone, "trouble").get_by_label("Yes").tap()
    question(phone, "trouble_what").locator("textarea").fill("Not to be sent")
    question(phone, "trouble").get_by_text("Clear").tap()
    send(phone)
    phone.get_by_role("link", name="Change question 4").tap()
    expect(question(phone, "sit").get_by_label("hours")).to_be_focused()
    phone.keyboard.press("Control+a")
    phone.keyboard.type("1")
    finish(phone)
    expect(phone.get_by_role("status")).to_contain_text(day)

    begin(phone, "Next: Foot and Ankle")
    assert question(phone, "fadi_1").locator("label").first.bounding_box()["height"] >= 48
    for n in range(1, 27):
        expect(phone.locator(".progress")).to_have_text(f"Page {n} of 27")
        if n == 14:
            phone.reload()
            expect(phone.locator(".sheet :checked")).to_have_count(12)
            phone.go_back()
            expect(question(phone, "fadi_13")).to_be_visible()
            turn(phone)
        if n != 5:
            question(phone, f"fadi_{n}").get_by_label("No difficulty" if n < 23 else "Moderate").press(
                "Space"
            )
        if n > 1:
            assert phone.evaluate("document.documentElement.scrollHeight") <= 844
        turn(phone)
    expect(phone.get_by_role("link")).to_have_text(["5. Walking down hills"])
    phone.get_by_role("link").tap()
    question(phone, "fadi_5").get_by_text("No difficulty").tap()
    turn(phone)
    expect(phone.get_by_text("You have answered every question.")).to_be_visible()
    phone.context.set_offline(True)
    send(phone)
    expect(phone.get_by_text("Nothing is lost")).to_be_visible()
    phone.context.set_offline(False)
    button(phone, "Send").dblclick()
    expect(phone.get_by_role("status")).to_contain_text(day)
    phone.wait_for_function("() => history.state === null")
    assert phone.evaluate("localStorage.length") == 0
    assert phone.url.partition("#")[2] not in str(asked)
    assert not any({"trouble", "trouble_what"} & values.keys() for values in stored(study, worker))

    upload(page, short_card(start=start))
    open_day(page, f"Q{site.id}")
    for words in (
        "1 h 15 min",
        "4 h 45 min",
        "6 of 10",
        "End of day",
        "Foot and Ankle Disability Index: 92%",
    ):
        expect(page.locator("#answers")).to_contain_text(words)


def test_the_feet_a_slider_and_a_total_answer_to_touch_and_a_draft_lasts_a_week(phone, study, worker):
    begin(phone, "About you")
    reach(phone, "pain_12_months").get_by_label("Yes").tap()
    reach(phone, "pain_where").locator("[data-code=right_heel]").tap()
    expect(phone.get_by_label("Right heel")).to_be_checked()
    finish(phone)

    begin(phone, "Mood")
    question(phone, "tired").get_by_role("slider").tap()
    finish(phone)
    assert stored(study, worker) == [{"tired": 50}, {"pain_12_months": "1", "pain_where": ["right_heel"]}]

    begin(phone, "Sitting and activity")
    reach(phone, "sit_percent").locator("input").fill("60,5")
    question(phone, "walk_percent").locator("input").fill("30")
    expect(phone.locator(".total")).to_have_text("Total: 90.5%. That is 9.5 too few.")
    phone.get_by_role("button", name="Back to the list").tap()

    begin(phone, "Sitting and activity")
    expect(question(phone, "walk_percent").locator("input")).to_have_value("30")
    phone.clock.set_fixed_time(dt.datetime.now() + dt.timedelta(days=8))
    phone.reload()
    expect(question(phone, "work_hours")).to_be_visible()
    expect(question(phone, "walk_percent").locator("input")).to_have_value("")


def test_staff_enter_fadi_by_its_numbers_alone(page, study, worker):
    page.goto(f"{study.server.address}/admin/participants/{worker[0]}/enter/{worker[1]}/?date=2025-03-09")
    expect(page.get_by_label("Date")).to_be_focused()
    page.keyboard.type("\n\n7")
    expect(question(page, "fadi_1").locator(".choices")).to_have_attribute(
        "data-said", "There is no choice 7."
    )
    page.keyboard.type("09\n" + "4" * 19 + "3210\n")
    expect(page.get_by_text("was saved")).to_be_visible()
    [values] = stored(study, worker)
    some = [values.get(f"fadi_{n}") for n in (1, 2, 3, 22, 23, 26)]
    assert some == ["unable", "na", None, "none", "mild", "unbearable"]


def test_the_browser_branches_as_the_server_does(page):
    answers = ["", 0, 2, 10, 2.5, "2", "02", "a", "07:30", "2026-03-31"]
    cases = [
        ([sign, "x", literal], {} if answer == "" else {"x": answer})
        for sign, answer, literal in itertools.product(
            ["=", "<>", *branching.ORDERINGS], answers, map(str, answers)
        )
    ]
    both = [["has", "x", "1"], ["lacks", "x", "2"]]
    cases += [
        ([word, *both], {"x": x}) for word in ("and", "or") for x in ([], ["1"], ["1", "2"], ["2", "11"])
    ]
    theirs = page.evaluate(
        """async cases => {
            const { holds } = await import("/static/questionnaires/branching.js");
            return cases.map(([condition, values]) => holds(condition, new Map(Object.entries(values))));
        }""",
        cases,
    )
    assert theirs == [branching.holds(*case) for case in cases]
