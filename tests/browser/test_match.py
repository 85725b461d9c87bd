from playwright.sync_api import expect

from tests.browser.actions import go, minutes, open_day, open_tab, short_card, upload


def test_one_click_in_the_inbox_settles_both_feet(page, site):
    code = site.enrol("A", number=6, dates=("2025-02-01", "2025-03-20"))
    upload(page, short_card())
    expect(page.locator(".question")).to_contain_text("Which date?")
    expect(page.locator("#navigation .count")).to_have_text("1")
    expect(page.locator("#tab-inbox .count")).to_have_text("1")

    go(page, "Add data", "Inbox")
    page.get_by_role("button", name=f"{code} on Sun 9 Feb 2025").click()
    expect(page.get_by_text("Nothing to answer")).to_be_visible()
    page.get_by_role("link", name="See the result").click()
    open_day(page, f"{code}, Sunday 9 February 2025")
    assert minutes(page, "Sitting") == 3


def test_a_day_of_the_wrong_person_and_date_is_corrected(page, site):
    wrong, right = site.enrol("A", number=6), site.enrol("B")
    upload(page, short_card())
    open_day(page, wrong)
    open_tab(page, "Corrections")
    page.get_by_role("link", name="Wrong person or date?").click()
    page.get_by_label("Participant").select_option(label=right)
    page.get_by_label("Date").fill("2025-01-09")
    page.get_by_role("button", name="Save").click()
    open_day(page, f"{right}, Thursday 9 January 2025")

    go(page, "Days")
    expect(page.locator("#result_list tbody tr")).to_have_count(1)
    expect(page.locator("#result_list")).to_contain_text(right)


def test_a_failed_job_says_why_and_is_retried(page, study, site):
    code = site.enrol("A", number=6, dates=("2025-02-01", "2025-03-20"))
    upload(page, short_card())
    answer = page.get_by_role("button", name=f"{code} on Sun 9 Mar 2025")
    expect(answer).to_be_visible()
    sha256 = site.list("raw-files")[0]["sha256"]
    (stored,) = study.server.home.glob(f"files/raw/*/{site.id}/*/{sha256}*")
    away = stored.rename(stored.with_name("away"))
    answer.click()
    page.get_by_role("link", name="See the result").click()
    expect(page.locator(".notice.failed")).to_contain_text("missing or damaged")

    away.rename(stored)
    page.get_by_role("button", name="Retry").click()
    open_day(page, f"{code}, Sunday 9 March 2025")


def test_adding_the_missing_assignment_answers_the_question(page, site):
    code = site.enrol("A")
    upload(page, short_card())
    page.get_by_role("link", name="Add the hand-out").click()
    expect(page.get_by_label("Logger number")).to_have_value("6")
    page.get_by_label("From").fill("2025-03-01")
    page.get_by_label("Until").fill("2025-03-20")
    page.get_by_role("button", name="Save", exact=True).click()
    open_day(page, f"{code}, Sunday 9 March 2025")
