"""The main menu. It has a few fixed sections, and each app's `urls.py` adds its pages to them as tabs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum

from django.urls import reverse
from django.utils.text import slugify

from studies.access.models import User
from studies.access.scoping import ROLES, Action, Role


class Section(Enum):
    """An entry of the main menu, with its label and the name of its Lucide icon."""

    HOME = "Home", "house"
    PARTICIPANTS = "Participants", "users"
    KITS = "Kits", "footprints"
    ADD_DATA = "Add data", "upload"
    DAYS = "Days", "calendar-days"
    QUESTIONNAIRES = "Questionnaires", "clipboard-list"
    QUERIES = "Queries", "message-circle-question-mark"
    RESULTS = "Results", "chart-column"
    ACCURACY = "Accuracy", "target"
    STUDY = "Study", "settings"

    def __init__(self, label: str, icon: str) -> None:
        self.label, self.icon = label, icon


@dataclass(frozen=True)
class Link:
    """A page that the menu leads to. It is a tab of its section, or the section itself if it is alone."""

    section: Section
    position: int
    label: str
    url_name: str
    needs: Action | None = "view"  # None is for everyone, even with no study.
    for_analysts: bool = False  # Whether it is of any use without participants' codes.
    count: Callable[[User], int] | None = None  # Of the things there that wait for the user.
    is_used: Callable[[User], bool] | None = None  # Until it is, only the search leads to the page.
    keywords: str = ""  # Other words by which the search finds it.

    @property
    def url(self) -> str:
        return reverse(f"admin:{self.url_name}")

    def is_for(self, role: str, is_locked: bool) -> bool:
        """Whether someone with this role in a study can use the page."""
        if role == Role.ANALYST and not self.for_analysts:
            return False
        # A lead's pages can be read in a locked study, but those that need "change" are only forms.
        return role in ROLES[self.needs or "view"] and not (is_locked and self.needs == "change")


@dataclass(frozen=True)
class Tab:
    label: str
    url: str
    count: int
    is_current: bool

    @property
    def slug(self) -> str:
        return slugify(self.label)


@dataclass(frozen=True)
class Entry:
    """A section as one user sees it on one page."""

    section: Section
    tabs: list[Tab]

    @property
    def slug(self) -> str:
        return slugify(self.section.label)

    @property
    def count(self) -> int:
        return sum(tab.count for tab in self.tabs)

    @property
    def current_tab(self) -> Tab | None:
        return next((tab for tab in self.tabs if tab.is_current), None)


def usable(links: Iterable[Link], held: set[tuple[str, bool]]) -> list[Link]:
    """The pages for someone who holds these roles, each with whether its study is locked."""
    return [link for link in links if link.needs is None or any(link.is_for(*each) for each in held)]


def entries(links: list[Link], user: User, path: str) -> list[Entry]:
    """Lay out the menu for the page at `path`, which belongs to the longest address that it begins with."""
    urls = {link: link.url for link in links}
    current = max((link for link in links if path.startswith(urls[link])), key=urls.__getitem__, default=None)
    if current and current.section is Section.HOME and path != urls[current]:
        current = None  # Every address begins with that of the home page.

    tabs: dict[Section, list[Tab]] = {section: [] for section in Section}
    for link in sorted(links, key=lambda each: each.position):
        if link is current or link.is_used is None or link.is_used(user):
            count = link.count(user) if link.count else 0
            tabs[link.section].append(Tab(link.label, urls[link], count, link is current))
    return [Entry(section, found) for section, found in tabs.items() if found]
