"""A second click, while the answer to the first is on its way, sends nothing."""

from playwright.sync_api import expect


def test_a_double_click_still_shows_the_one_invitation(log_in, study):
    page = log_in(study.server, "lead")
    page.goto(f"{study.server.address}/admin/access/membership/add/")
    page.locator("[name=role]").select_option("lead")
    sent = page.evaluate(
        """() => {
          const form = document.querySelector("form.card"), sent = [];
          window.addEventListener("submit", (event) => sent.push(!event.defaultPrevented));
          for (const _ of [1, 2]) form.querySelector("button.primary").click();
          return sent;
        }"""
    )
    assert sent == [True, False]
    expect(page.get_by_role("button", name="Copy")).to_be_visible()
