from playwright.sync_api import expect

from tests.browser.actions import choose, minutes, open_day, short_card


def test_the_home_page_leads_from_an_empty_install_to_a_first_day(empty_install, log_in):
    empty_install.run("createsuperuser", "--no-input", "--username", "first", "--email", "")
    page = log_in(empty_install, "first")

    def step(title, answers):
        page.get_by_role("link", name=title).click()
        for label, value in answers.items():
            field = page.get_by_label(label, exact=True)
            field.select_option(value) if label == "Time zone" else field.fill(value)
        page.get_by_role("button", name="Save", exact=True).click()
        expect(page.locator(".notice.success")).to_be_visible()

    step("Create the study", {"Name": "Wards"})
    step("Add a site", {"Name": "North", "Time zone": "Europe/London"})
    step("Add a participant", {"Code": "N1"})
    step("Add an assignment", {"Logger number": "6", "From": "2025-03-01", "Until": "2025-03-20"})
    page.get_by_role("link", name="Upload a card").click()
    page.wait_for_load_state()
    choose(page, short_card())
    open_day(page, "N1, Sunday 9 March 2025")
    assert [minutes(page, activity) for activity in ("Sitting", "Standing", "Walking")] == [3, 2, 2]
