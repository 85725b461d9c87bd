"""What a coordinator does on many pages."""

import re

from playwright.sync_api import expect

from analysis.simulate import card

SCRIPT = [("sit", 180), ("walk", 60), ("stand", 120), ("walk", 60)]


def short_card(**options):
    """Seven simulated minutes: number 6, from 07:12 on 9 March 2025, unless `options` say otherwise."""
    return card(SCRIPT, **options).files


def go(page, *names):
    """Follow an entry of the main menu, and then one of its tabs."""
    for menu, name in zip(("Main", names[0]), names, strict=False):
        links = page.get_by_role("navigation", name=menu, exact=True)
        links.get_by_role("link", name=re.compile(f"^{name}")).click()
        page.wait_for_load_state()


def find(page, name):
    """Type in the search box, and follow the suggestion that begins with it."""
    page.get_by_role("combobox", name="Search OnFeet").fill(name)
    page.get_by_role("option", name=re.compile(f"^{name}")).first.click()
    page.wait_for_load_state()


def press(page, name):
    """A button, or a link that looks like one."""
    page.get_by_role("button", name=name, exact=True).or_(
        page.get_by_role("link", name=name, exact=True)
    ).first.click()
    page.wait_for_load_state()


def open_tab(page, name):
    """A tab within a page."""
    page.get_by_role("tab", name=name, exact=True).click()


def choose(page, files):
    """`files` is a path, or contents by name."""
    if isinstance(files, dict):
        kind = "application/octet-stream"
        files = [{"name": name, "mimeType": kind, "buffer": data} for name, data in files.items()]
    page.get_by_label("Choose files").set_input_files(files)


def upload(page, files):
    go(page, "Add data")
    choose(page, files)


def open_day(page, title):
    page.locator(".day", has_text=title).get_by_role("link", name="Open the day").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(title)


def minutes(page, activity):
    """As the day page shows them."""
    name = page.locator("summary", has_text=activity)
    text = page.locator(".totals .card", has=name).locator("strong").inner_text()
    hours, rest = re.fullmatch(r"(?:(\d+) h )?(\d+) min", text).groups()
    return 60 * int(hours or 0) + int(rest)
