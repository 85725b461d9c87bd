from playwright.sync_api import expect

from tests.browser.actions import choose, go, short_card


def test_a_lead_locks_unlocks_and_erases_and_the_servers_files_hold_no_trace(page, log_in, study, site):
    code = site.enrol("Qzx", 6)
    wearer = site.list("participants")[0]["id"]
    go(page, "Add data")
    choose(page, short_card(seed=77))
    expect(page.get_by_role("heading", name=f"{code}, Sunday")).to_be_visible()

    page.context.clear_cookies()
    log_in(study.server, "lead")
    go(page, "Study")
    page.get_by_role("link", name="Lock for analysis").click()
    page.get_by_role("button", name="Lock the study").click()
    page.get_by_role("link", name="Unlock it").click()
    page.get_by_label("Reason").fill("An erasure was asked for")
    page.keyboard.press("Enter")
    expect(page.get_by_text("is unlocked")).to_be_visible()

    def traces():
        files = [*study.server.home.glob("*.sqlite3*"), *study.server.home.glob("files/**/*.zst")]
        raw = f"raw/{study.id}/{site.id}/"
        return [file for file in files if raw in file.as_posix() or code.encode() in file.read_bytes()]

    assert len(traces()) >= 3  # The database, and a file for each foot.
    page.goto(f"{study.server.address}/admin/participants/{wearer}/erase/")
    page.get_by_label(f"Type {code} to confirm").fill(code)
    page.keyboard.press("Enter")
    expect(page.get_by_text("It is erased")).to_be_visible()
    go(page, "Study", "History")
    expect(page.get_by_text("Erased participant").first).to_be_visible()
    site.wait_for_jobs()
    assert traces() == []
