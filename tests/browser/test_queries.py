"""A query goes from the lead to a site's nurse and back."""

from playwright.sync_api import expect

from tests.browser.actions import go


def test_a_query_is_raised_answered_from_home_and_closed(blank_page, log_in, study, site):
    code = site.enrol("Q")
    [person] = site.list("participants")

    def as_user(name):
        blank_page.context.clear_cookies()
        return log_in(study.server, name)

    page = as_user("lead")
    page.goto(f"{study.server.address}/admin/cohort/participant/{person['id']}/overview/")
    page.get_by_role("link", name="Raise a query").click()
    page.get_by_role("button", name="Raise the query").click()
    expect(page.get_by_text("Write your question.", exact=True)).to_be_visible()
    page.get_by_label("Your question").fill("Is the consent form signed?")
    page.get_by_role("button", name="Raise the query").dblclick()
    expect(page.get_by_text("Waiting for the site's staff to answer.")).to_be_visible()

    as_user("nurse")
    expect(page.locator("#to-queries .count")).to_contain_text("1")
    page.get_by_role("link", name=f"Answer: lead asks about {code}").click()
    expect(page.get_by_role("button", name="Close the query")).to_have_count(0)
    page.get_by_label("Your message").fill("Yes, on 2 March.")
    page.get_by_role("button", name="Answer").click()
    expect(page.get_by_text("Waiting for lead to close it")).to_be_visible()
    expect(page.locator("#to-queries .count")).to_have_count(0)

    as_user("lead")
    go(page, "Queries")
    page.get_by_role("link", name=f"about {code}").click()
    expect(page.get_by_text("Yes, on 2 March.")).to_be_visible()
    page.get_by_role("button", name="Close the query").click()
    expect(page.get_by_role("button", name="Reopen the query")).to_be_visible()
    assert [each["state"] for each in site.list("queries")] == ["closed"]
