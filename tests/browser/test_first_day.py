from playwright.sync_api import expect

from tests.browser.actions import go, minutes, open_day, open_tab, press, short_card, upload
from tests.browser.conftest import PASSWORD


def fill_in(page, answers, button):
    for label, value in answers.items():
        field = page.get_by_label(label, exact=True)
        is_menu = field.evaluate("field => field.matches('select')")
        field.select_option(label=value) if is_menu else field.fill(value)
    page.get_by_role("button", name=button, exact=True).click()
    page.wait_for_load_state()


def make_account(page, link, username):
    page.goto(link)
    fill_in(
        page, {"Username": username, "Password": PASSWORD, "Type it again": PASSWORD}, "Create my account"
    )


def tick(page, answer, questions):
    for question in page.get_by_role("group", name=questions).all():
        question.get_by_label(answer).check()


def test_from_an_empty_install_through_set_up_and_an_invitation_to_a_first_day(empty_install, blank_page):
    page, on_the_first = blank_page, {"Date": "2025-03-01"}
    make_account(page, empty_install.first_link(), "first")
    fill_in(page, {"Name of the study": "Wards"}, "Continue")
    north = {
        "Name of the site": "North",
        "Time zone": "Europe/London · Britain (UK)",
        "Enrolment target": "20",
    }
    fill_in(page, north, "Add another site")
    fill_in(page, {"Name of the site": "South"}, "Continue")
    fill_in(page, {"Least wear in a usable day (h)": "0.1"}, "Continue")
    press(page, "Invite a colleague")
    page.get_by_label("North").check()
    fill_in(page, {"Role": "Coordinator"}, "Invite")
    invitation = page.get_by_label("Link", exact=True).input_value()
    press(page, "Log out")

    make_account(page, invitation, "nurse")
    go(page, "Kits", "Devices")
    press(page, "Add several")
    fill_in(page, {"Kind": "Insole", "Serials": "A1, A2"}, "Add")
    go(page, "Home")
    press(page, "Add a participant")
    fill_in(page, {"Code": "N1"}, "Save")
    tick(page, "No", "?")
    tick(page, "Yes", "Do they walk"), tick(page, "Yes", "Do they wear")
    body = {"Age (years)": "35", "Height (cm)": "170", "Weight (kg)": "65", "Usual shift (hours)": "12"}
    fill_in(page, on_the_first | body, "Record the screening")
    tick(page, "No", "Do they agree")
    fill_in(page, on_the_first, "Record the consent")
    fill_in(page, on_the_first, "Enrol")
    fill_in(
        page, on_the_first | {"Logger number": "6", "Left insole": "A1", "Right insole": "A2"}, "Hand out"
    )
    press(page, "Return the kit")
    fill_in(page, {"Last day of wear": "2025-03-20"}, "Done")

    upload(page, short_card())
    open_day(page, "N1, Sunday 9 March 2025")
    assert [minutes(page, activity) for activity in ("Sitting", "Standing", "Walking")] == [3, 2, 2]
    press(page, "All their days")
    expect(page.locator("#days")).to_contain_text("1 of 5 usable days")
    open_tab(page, "Kits")
    page.locator("#devices").get_by_role("link", name="Insole A1").click()
    expect(page.get_by_role("img", name="no fault")).to_have_count(7)
    go(page, "Results", "Dashboard")
    expect(page.locator(".totals")).to_contain_text("Enrolled1of a target of 20")
    expect(page.get_by_role("main")).not_to_contain_text("South")


def test_a_time_zone_is_found_by_country_and_one_without_summer_time_says_so(empty_install, blank_page):
    page = blank_page
    make_account(page, empty_install.first_link(), "first")
    fill_in(page, {"Name of the study": "Wards"}, "Continue")
    search, zone = page.get_by_label("Search by city or country"), page.get_by_label("Time zone", exact=True)
    search.fill("gmt")
    press(page, "Etc/GMT · no summer time")
    expect(page.get_by_text("For the United Kingdom, choose Europe/London.")).to_be_visible()
    search.fill("scotland")
    search.press("Enter")
    page.keyboard.press("Enter")
    expect(zone).to_have_value("Europe/London")
    expect(page.get_by_text("its clocks never change")).to_have_count(0)

    press(page, "Continue")
    page.get_by_role("link", name="Name of the site").click()
    expect(page.get_by_label("Name of the site")).to_be_focused()
