"""No page shows a program's text, except folded away or as code to copy."""

import re
from html.parser import HTMLParser

import pytest

from tests.studies.helpers.every_page import furnish, pages
from tests.studies.helpers.exporting import built
from tests.studies.helpers.pages import browser

MACHINE_TEXT = re.compile(
    r"""
    (?<![\w/.-]) [a-z]+ (?:_[a-z0-9]+)+ (?![\w.]\w)  # participant_days
    | \b [a-z]\w+ = \S+  # min_wear_h=4
    | \b (?=[0-9]*[a-f]) (?=[a-f]*[0-9]) [0-9a-f]{8,} \b  # A hash, also in svm-0fe4672a
    | \b untrained-\d
    | \S+ \.zip / \S+  # A file's path
    | \b None \b (?<=:\ None) | \[' | \{'  # Python's own values
    """,
    re.VERBOSE,
)
SET_APART = {"code", "pre", "script", "style", "textarea"}


class Shown(HTMLParser):
    """Gathers what a reader sees without unfolding anything."""

    def __init__(self, html):
        super().__init__()
        self.texts, self.open = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        if tag in (*SET_APART, "details", "summary"):
            self.open.append("unfolded" if "open" in dict(attrs) else tag)

    def handle_endtag(self, tag):
        if tag in (*SET_APART, "details", "summary"):
            self.open.pop()

    def handle_data(self, data):
        if not SET_APART & {*self.open} and self.open.count("details") <= self.open.count("summary"):
            self.texts.append(data)


def machine_text(html):
    return sorted({found for text in Shown(html).texts for found in MACHINE_TEXT.findall(text)})


def test_machine_text_is_found_unless_it_is_folded_or_code():
    for text in ("min_wear_h=4", "participant_days", "svm-0fe4672a", "cards.zip/010203L7.bi"):
        assert machine_text(f"<details><summary>Of {text}.</summary></details>")
        assert not machine_text(f"<details><summary>More</summary>{text}</details><code>{text}</code>")


@pytest.mark.one_database
def test_no_page_shows_machine_text(lead, north, study):
    built(lead, study)
    furnish(lead, north, "word")
    found = {url: machine_text(page.text) for url, page in pages(browser(lead))}
    assert len(found) > 60
    assert {url: texts for url, texts in found.items() if texts} == {}
