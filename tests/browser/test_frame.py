"""The menu, the search box and a long page's tabs."""

import re

from playwright.sync_api import expect

from tests.browser.actions import find, go
from tests.browser.conftest import PASSWORD


def test_the_menu_marks_where_one_is_and_folds_away_on_a_phone(page):
    go(page, "Kits", "Devices")
    expect(page.locator("#navigation [aria-current]")).to_have_text("Kits")
    expect(page.locator("main .tabs [aria-current]")).to_have_text("Devices")

    page.set_viewport_size({"width": 390, "height": 800})
    expect(page.get_by_role("navigation", name="Main")).to_be_hidden()
    page.get_by_role("button", name="Menu").click()
    go(page, "Participants")
    expect(page.get_by_role("heading", level=1)).to_have_text("Participants")
    expect(page.get_by_role("navigation", name="Main")).to_be_hidden()
    page.keyboard.press("Control+k")
    expect(page.get_by_role("combobox", name="Search OnFeet")).to_be_focused()


def test_search_by_keyboard(page, site):
    exact, longer = site.enrol("KB00"), site.enrol("XKB")
    box, chosen = (
        page.get_by_role("combobox", name="Search OnFeet"),
        page.get_by_role("option", selected=True),
    )
    expect(page.get_by_text("Ctrl K")).to_be_visible()
    page.keyboard.press("Control+k")
    page.keyboard.type(f"kb{site.id}")
    expect(chosen).to_contain_text(exact)
    page.keyboard.press("ArrowUp")
    expect(chosen).to_have_text("See all results")
    page.keyboard.press("Escape")
    expect(page.get_by_role("listbox")).to_be_hidden()
    expect(box).to_have_value(f"kb{site.id}")

    page.keyboard.press("ArrowDown")
    expect(chosen).to_contain_text(exact)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text(longer)

    box.fill("no such thing")
    expect(page.locator(".suggestions")).to_have_text("Nothing was found.")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Nothing was found")).to_be_visible()
    find(page, "Add a participant")
    expect(page.get_by_label("Code")).to_be_visible()


def test_a_search_after_the_session_has_ended_leads_to_the_login(page):
    page.wait_for_selector(".signed-in")
    page.context.clear_cookies()
    page.get_by_role("combobox", name="Search OnFeet").fill("days")
    expect(page.locator(".suggestions")).to_have_text("Press Enter to search.")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Password")).to_be_visible()


def test_without_script_the_search_works_and_all_tabs_show(browser, study, site):
    code = site.enrol("NS")
    with browser.new_context(java_script_enabled=False, viewport={"width": 390, "height": 800}) as context:
        page = context.new_page()
        page.goto(study.server.address)
        page.get_by_label("Username").fill("nurse")
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        page.get_by_label("Search OnFeet").fill(code.lower())
        page.keyboard.press("Enter")
        page.get_by_role("link", name=code).click()
        expect(page.locator("[data-tab]").nth(1)).to_be_visible()
        expect(page.locator("[data-tab]:not(:visible)")).to_have_count(0)


def test_tabs_follow_clicks_arrows_and_the_address_and_all_print(page, site):
    find(page, site.enrol("TB"))
    tabs, panels, shown = (
        page.get_by_role("tab"),
        page.locator("[data-tab]"),
        page.locator("[data-tab]:visible"),
    )
    expect(shown).to_have_count(1)
    ids = panels.evaluate_all("all => all.map(each => each.id)")
    expect(shown).to_have_id(ids[0])
    tabs.nth(1).click()
    page.reload()
    expect(shown).to_have_id(ids[1])

    tabs.first.press("ArrowLeft")
    expect(shown).to_have_id(ids[-1])
    expect(page.get_by_role("tab", selected=True)).to_be_focused()
    expect(page).to_have_url(re.compile(f"#{ids[-1]}$"))
    page.goto(page.url.replace(ids[-1], ids[0]))
    expect(shown).to_have_id(ids[0])
    page.emulate_media(media="print")
    expect(shown).to_have_count(len(ids))


def test_the_tab_with_a_forms_error_opens_first(page, study):
    page.route(
        "**/tabs",
        lambda route: route.fulfill(
            content_type="text/html",
            body='<div data-tabs><p id="a" data-tab="A"><p id="b" data-tab="B"><i class="errorlist"></div>'
            '<link rel="icon" href="data:,"><script src="/static/onfeet/tabs.js"></script>',
        ),
    )
    page.goto(f"{study.server.address}/tabs#a")
    expect(page.get_by_role("tab", selected=True)).to_have_text("B")
