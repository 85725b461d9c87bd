"""Twenty simulated kits come back on one morning."""

import datetime as dt
from collections import Counter
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from analysis.simulate import BrokenWire, card
from tests.browser.actions import go

SCRIPT = [("sit", 20), ("walk", 40), ("stand", 20)]
KITS, BROKEN = 20, 13
TODAY = dt.datetime.now(ZoneInfo("America/Vancouver")).date()


def ago(days):
    return TODAY - dt.timedelta(days=days)


def files_of(number, date, faults=()):
    start = dt.datetime.combine(date, dt.time(7, 12))
    files = card(
        SCRIPT, number=number, start=start, seed=date.toordinal() + 100 * number, faults=faults
    ).files
    return [{"name": name, "mimeType": "application/octet-stream", "buffer": files[name]} for name in files]


def hand_out(site, code, number, first, last=None, **worn):
    wearer = site.study.api("participants/", "POST", site=site.id, code=f"{code}-{site.id}")["id"]
    period = {"from_date": str(first), "until_date": last and str(last)}
    return site.study.api("assignments/", "POST", participant=wearer, number=number, **period, **worn)


def insoles(site, number):
    def add(serial):
        return site.study.api("devices/", "POST", site=site.id, kind="insole", serial=serial)["id"]

    return {"left_insole": add(f"L{number}"), "right_insole": add(f"R{number}")}


def faulty(site):
    return [each["serial"] for each in site.list("devices") if each["condition"] == "faulty"]


def choose(page, files):
    with page.expect_file_chooser() as chooser:
        page.get_by_label("Choose files").click()
    chooser.value.set_files(files)


def scan(page, text):
    """A scanner types wherever the cursor is, and presses Enter."""
    expect(page.get_by_label("Scan or type")).to_be_focused()
    page.keyboard.type(f"{text}\n")


def done(page):
    page.get_by_role("button", name="Done").click()
    expect(page.get_by_role("heading", name="Returns")).to_be_visible()


def test_twenty_kits_with_reused_numbers_come_back_in_three_clicks_each(page, site, study):
    expected, cards = set(), {}
    for number in range(1, KITS + 1):
        worn = insoles(site, number)
        # Thirty-one days hold nearly every day of a month, so the new files' names fit this one too.
        earlier = hand_out(site, f"E{number}", number, ago(70), ago(40), **worn)
        now = hand_out(site, f"N{number}", number, ago(10), **worn)
        date = ago(2 + number % 7)
        cards[number] = files_of(number, date, [BrokenWire("left", start_s=30)] if number == BROKEN else [])
        expected.add((now["participant"], str(date)))
        if number % 5 == 0:  # The earlier wearer's cards are in, and were not wiped.
            old = files_of(number, ago(50))
            for file in old:
                sent = page.request.post(
                    f"{study.server.address}/api/v1/uploads/",
                    headers={"Authorization": f"Token {study.token}"},
                    multipart={"file": file, "assignment": earlier["id"]},
                )
                assert sent.ok
            cards[number] += old
            expected.add((earlier["participant"], str(ago(50))))
    site.wait_for_jobs()

    go(page, "Kits")
    clicks = Counter()
    page.expose_function("countClick", lambda: clicks.update([number]))
    page.add_init_script("addEventListener('mousedown', (event) => event.isTrusted && countClick(), true)")
    page.reload()
    for number, files in cards.items():
        if number % 2:
            page.get_by_role("link", name=f"N{number}-{site.id}, number").click()
        else:
            scan(page, (f"R{number}", f"N{number}-{site.id}", number)[number % 3])
        expect(page.get_by_role("heading", level=1)).to_have_text(
            f"Kit of N{number}-{site.id}, number {number}"
        )
        page.wait_for_load_state()
        if number % 4 == 0:  # One card after the other.
            choose(page, [each for each in files if each["name"][6] == "L"])
            if number == 4:
                expect(page.locator(".verdicts")).to_contain_text("Waiting for the other foot")
            choose(page, [each for each in files if each["name"][6] == "R"])
        else:
            choose(page, files)
        if number == BROKEN:
            expect(page.get_by_label(f"Left insole L{BROKEN}")).to_be_checked()
            expect(page.locator(".verdicts")).to_contain_text("common wire")
        done(page)  # For the others, before the verdicts are in.

    expect(page.get_by_text("No kit is out.")).to_be_visible()
    site.wait_for_jobs()
    expect(page.locator("#returned li", has_text=": 1 day")).to_have_count(KITS)
    assert len(clicks) == KITS and max(clicks.values()) == 3
    assert {each["question"] for each in site.list("recordings")} == {""}
    assert sorted((day["participant"], day["date"]) for day in site.list("days")) == sorted(expected)
    assert faulty(site) == [f"L{BROKEN}"]


def test_a_tick_is_overruled_done_waits_for_the_sending_and_the_return_is_undone(page, site):
    hand_out(site, "N", 6, ago(10), **insoles(site, 6))
    go(page, "Kits")
    scan(page, "l6")
    choose(page, files_of(6, ago(5), [BrokenWire("left", start_s=30)]))
    box = page.get_by_label("Left insole L6")
    expect(box).to_be_checked()
    box.uncheck()
    choose(page, files_of(6, ago(4)))
    expect(page.locator(".verdicts li")).to_have_count(2)

    held = []
    page.route("**/tus/", lambda route: held.append(route), times=1)
    choose(page, files_of(6, ago(3)))
    page.get_by_role("button", name="Done").click()
    expect(page.get_by_text("still being sent")).to_be_visible()
    while not held:
        page.wait_for_timeout(50)
    held[0].continue_()
    expect(page.locator("#returned")).to_contain_text("Fault not marked: L6")
    site.wait_for_jobs()
    assert (len(site.list("days")), faulty(site)) == (3, [])

    page.get_by_role("link", name="Change or undo").click()
    page.get_by_role("button", name="Undo the return").click()
    expect(box).to_be_checked()
    assert site.list("assignments")[0]["until_date"] is None
