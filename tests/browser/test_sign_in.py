"""Links, the second factor and a hospital's sign-in, under the real Content-Security-Policy."""

import pytest
from playwright.sync_api import expect

from tests.browser import hospital
from tests.browser.actions import go
from tests.browser.conftest import PASSWORD, Site, Study, serving
from tests.studies.helpers.accounts import code


@pytest.fixture(scope="module")
def server(new_home):
    with hospital.providing() as variables, pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        with serving(new_home()) as server:
            Site(Study(server), "Ward")
            server.run("shell", "-c", f"User.objects.update(email={hospital.SHARED_ADDRESS!r})")
            yield server


def press(page, name):
    page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name, exact=True)).click()


def at_hospital(page, button, who):
    press(page, f"{button} St Anne's")
    page.get_by_label("Staff id").fill(who)
    page.keyboard.press("Enter")


def expect_user(page, username):
    expect(page.locator(".account strong")).to_have_text(username)


def test_a_hospital_sign_in_opens_only_the_account_that_linked_it(server, blank_page, log_in):
    page = blank_page
    page.goto(server.address)
    at_hospital(page, "Sign in with", "nurse")  # The same name and e-mail address as an account.
    expect(page.get_by_role("heading")).to_have_text("No account has that sign-in")

    log_in(server, "nurse")
    press(page, "Account")
    at_hospital(page, "Link", "nurse")
    expect(page.get_by_text("You can log in with it.")).to_be_visible()
    press(page, "Set it up")
    secret = page.locator("#key").inner_text()
    page.get_by_label("Authenticator code").fill(code(secret))
    press(page, "Turn it on")
    recovery_code = page.locator("#codes code").first.inner_text()
    press(page, "Log out")

    at_hospital(page, "Sign in with", "nurse")
    page.get_by_label("Code").fill(recovery_code)
    page.keyboard.press("Enter")
    expect_user(page, "nurse")
    press(page, "Account")
    press(page, "Unlink")
    page.get_by_role("radio").check()
    press(page, "Unlink")
    press(page, "Log out")
    at_hospital(page, "Sign in with", "nurse")
    expect(page.get_by_role("heading")).to_have_text("No account has that sign-in")


def test_the_operator_lets_a_lead_in_who_invites_someone_from_the_hospital(server, blank_page, log_in):
    page, sent = blank_page, []
    page.on("request", lambda request: sent.append(f"{request.url} {request.headers}"))
    reset = server.run("reset", "lead").split()[-1]
    page.goto(reset)
    page.get_by_label("New password").fill(PASSWORD)
    page.get_by_label("Type it again").fill(PASSWORD)
    press(page, "Change my password")
    expect(page.get_by_role("status")).to_contain_text("has been changed")

    log_in(server, "lead")
    go(page, "Study", "Colleagues")
    press(page, "Invite a colleague")
    page.get_by_label("Role").select_option("analyst")
    press(page, "Invite")
    expect(page.get_by_role("alert")).to_contain_text("Tick at least one site")
    page.get_by_role("checkbox", name="Ward").check()
    press(page, "Invite")
    invitation = page.get_by_label("Link", exact=True).input_value()
    press(page, "Log out")

    page.goto(invitation)
    at_hospital(page, "Join with", "jo")
    expect_user(page, "jo")
    press(page, "Account")
    expect(page.get_by_role("listitem").filter(has_text="Wards")).to_contain_text("Analyst")
    assert not any(link[-64:] in request for link in (reset, invitation) for request in sent)
    press(page, "Log out")
    at_hospital(page, "Sign in with", "someone else")
    expect(page.get_by_role("heading")).to_have_text("No account has that sign-in")
