"""The search box's page, and the suggestions that it shows while someone types."""

import re
from collections.abc import Iterator

from django import forms
from django.http import HttpResponse
from django.template.response import TemplateResponse
from django.views.decorators.http import require_safe

from studies.access.admin_site import StaffRequest, page, site
from studies.access.navigation import Link, Section
from studies.results.services import _search
from studies.results.services._search import Found, Match

MOST_OF_A_KIND = 20
MOST_SUGGESTED = 8
LONGEST = 200
FILLERS = {"a", "an", "the", "to", "of", "my"}

# What people come to do, where that is not a page of the menu.
TASKS = [
    Link(
        Section.PARTICIPANTS,
        0,
        "Add a participant",
        "cohort_participant_add",
        "change",
        keywords="new enrol enroll someone screen",
    ),
    Link(Section.PARTICIPANTS, 0, "Print feedback", "feedback"),
    Link(Section.KITS, 0, "Add devices", "add_devices", "change", keywords="new loggers insoles"),
    Link(Section.KITS, 0, "Print a cutting template", "cutting_template", "change"),
    Link(Section.DAYS, 0, "Compare gait", "compare_gait", keywords="conditions groups"),
    Link(
        Section.RESULTS,
        0,
        "Export the data",
        "order_export",
        for_analysts=True,
        keywords="new download R Excel CSV SPSS Stata",
    ),
    Link(Section.STUDY, 0, "Invite a colleague", "access_membership_add", "manage", keywords="add new user"),
    Link(Section.STUDY, 0, "Add a site", "access_site_add", "manage", keywords="new"),
]


class SearchForm(forms.Form):
    q = forms.CharField(
        required=False,
        max_length=LONGEST,
        error_messages={"max_length": f"Type at most {LONGEST} characters. A part of a name is enough."},
    )


@require_safe
def show(request: StaffRequest) -> HttpResponse:
    """List what matches. With `?suggest`, send only the best few, as the box's options."""
    form = SearchForm(request.GET)
    typed = " ".join(form.cleaned_data["q"].split()) if form.is_valid() else ""
    if "suggest" in request.GET:
        found, _ = _find(request, typed, MOST_SUGGESTED)
        return TemplateResponse(request, "results/suggestions.html", {"found": found[:MOST_SUGGESTED]})
    found, cut_short = _find(request, typed, MOST_OF_A_KIND)
    context = {
        "form": form,
        "searched": typed,
        "found": found,
        "cut_short": cut_short,
        "most": MOST_OF_A_KIND,
    }
    return page(request, "results/search.html", "Search", **context)


def _find(request: StaffRequest, typed: str, most: int) -> tuple[list[Found], list[str]]:
    """Return up to `most` of each kind, the best matches first, and the kinds of which there are more."""
    if not typed:
        return [], []
    asked = request.user, typed, most + 1
    kinds = {
        "participants": list(_search.participants(*asked)),
        "devices": list(_search.devices(*asked)),
        "pages": sorted(_pages(request, typed), key=lambda each: each.match),
        "queries": list(_search.queries(*asked)),
        "files": list(_search.files(*asked)),
    }
    found = sorted((each for rows in kinds.values() for each in rows[:most]), key=lambda each: each.match)
    return found, [kind for kind, rows in kinds.items() if len(rows) > most]


def _pages(request: StaffRequest, typed: str) -> Iterator[Found]:
    """Each typed word must begin a word of the page's label, section or keywords."""
    wanted = _words(typed)
    for link in site.links_for(request, *TASKS) if wanted else []:
        known = _words(f"{link.label} {link.section.label} {link.keywords}")
        if all(any(word.startswith(each) for word in known) for each in wanted):
            match = Match.of(" ".join(_words(link.label)), " ".join(wanted))
            yield Found(link.label, f"Page in {link.section.label}", link.url, match)


def _words(text: str) -> list[str]:
    return [word for word in re.findall(r"\w+", text.casefold().replace("-", "")) if word not in FILLERS]
