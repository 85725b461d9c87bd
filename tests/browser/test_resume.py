import hashlib
import os

import pytest
from playwright.sync_api import expect

from analysis.simulate import card, workday
from tests.browser.actions import choose, upload

CHUNK_BYTES = 4 * 2**20
NAME = "090712L6.bin"


@pytest.fixture(scope="module")
def data():
    """One foot's file of three chunks."""
    return card(workday(hours=1.3, seed=1)).files[NAME]


@pytest.fixture
def on_card(tmp_path):
    def write(data):
        (tmp_path / NAME).write_bytes(data)
        os.utime(tmp_path / NAME, (946684800, 946684800))  # Every card's files are from 1 January 2000.
        return tmp_path / NAME

    return write


class Wifi:
    """Passes the first chunk, then fails until it is mended."""

    def __init__(self, page):
        self.mended, self.offsets = False, []
        page.route("**/api/v1/tus/*/", self.carry)

    def carry(self, route):
        if self.offsets and not self.mended:
            return route.abort("internetdisconnected")
        if route.request.method == "PATCH":
            self.offsets.append(int(route.request.headers["upload-offset"]))
        return route.continue_()


@pytest.fixture
def wifi(page, site, data, on_card, console_errors):
    """An upload that has been cut off."""
    site.enrol("A", number=6)
    wifi = Wifi(page)
    upload(page, on_card(data))
    expect(page.get_by_text("Connection lost")).to_be_visible()
    assert [sent["received_bytes"] for sent in site.list("uploads")] == [CHUNK_BYTES]
    yield wifi
    console_errors[:] = [error for error in console_errors if "ERR_INTERNET_DISCONNECTED" not in error]


def stored(site):
    return [raw["sha256"] for raw in site.list("raw-files")]


def test_an_upload_carries_on_by_itself_when_the_network_returns(page, site, data, wifi):
    wifi.mended = True
    expect(page.locator(".day")).to_contain_text("9 March 2025")
    assert wifi.offsets == [0, CHUNK_BYTES, 2 * CHUNK_BYTES]
    assert stored(site) == [hashlib.sha256(data).hexdigest()]


def test_after_a_reload_the_same_file_resumes_where_it_stopped(page, site, data, on_card, wifi):
    page.reload()
    wifi.mended = True
    choose(page, on_card(data))
    expect(page.locator(".day")).to_contain_text("9 March 2025")
    assert wifi.offsets == [0, CHUNK_BYTES, 2 * CHUNK_BYTES]
    assert len(site.list("uploads")) == 1
    assert stored(site) == [hashlib.sha256(data).hexdigest()]


def test_another_file_of_the_same_name_size_and_date_starts_afresh(page, site, data, on_card, wifi):
    other = bytearray(data)
    other[100 * 16384 + 6] ^= 1  # One bit of one reading, in the part that was already sent.
    page.reload()
    wifi.mended = True
    choose(page, on_card(other))
    expect(page.locator(".day")).to_contain_text("9 March 2025")
    assert stored(site) == [hashlib.sha256(other).hexdigest()]


def test_the_same_file_for_another_site_starts_afresh(page, study, site, new_site, data, on_card, wifi):
    study.give_nurse(site, other := new_site("Other"))
    page.reload()
    wifi.mended = True
    page.get_by_label("Site", exact=True).select_option(label=other.name)
    choose(page, on_card(data))
    expect(page.locator(".question")).to_contain_text(other.name)
    assert (stored(site), stored(other)) == ([], [hashlib.sha256(data).hexdigest()])


def test_a_remembered_address_that_now_belongs_to_another_upload_is_not_used(page, site, data, on_card, wifi):
    page.reload()
    wifi.mended = True
    choose(page, {"notes.txt": b"Left insole felt loose."})
    expect(page.locator(".outcomes")).to_contain_text("notes.txt")
    address = f"/api/v1/tus/{max(sent['id'] for sent in site.list('uploads'))}/"
    page.evaluate("address => localStorage.setItem(localStorage.key(0), address)", address)
    choose(page, on_card(data))
    expect(page.locator(".day")).to_contain_text("9 March 2025")
    assert stored(site) == [hashlib.sha256(data).hexdigest()]
