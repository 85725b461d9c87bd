"""The main menu. It has a few fixed sections, and each app's `urls.py` adds its pages to them as tabs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum

from django.urls import reverse
from django.utils.text import slugify

from studies.access.models import Site, User
from studies.access.scoping import AT_EVERY_SITE, ROLES, Action, Role, Scoped, identified_sites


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
    also_at: tuple[str, ...] = ()  # How the addresses of its other pages begin, after /admin/.
    needs_site: bool = True  # False if it also shows what is the whole study's.

    @property
    def url(self) -> str:
        return reverse(f"admin:{self.url_name}")

    def claim_on(self, path: str) -> int:
        """How much of an address this link's own addresses match. The longest match owns the page."""
        if self.section is Section.HOME:  # Every address begins with that of the home page.
            return len(path) if path == self.url else 0
        starts = [self.url, *(f"/admin/{each}" for each in self.also_at)]
        return max((len(start) for start in starts if path.startswith(start)), default=0)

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
    label: str
    tabs: list[Tab]
    is_current: bool

    @property
    def slug(self) -> str:
        return slugify(self.section.label)

    @property
    def count(self) -> int:
        return sum(tab.count for tab in self.tabs)

    @property
    def current_tab(self) -> Tab | None:
        return next((tab for tab in self.tabs if tab.is_current), None)


def has_any(model: type[Scoped]) -> Callable[[User], bool]:
    """Make an `is_used` that is true once the user can see a row of this model."""
    # The first question spares a join over all recordings on a server where nobody has one.
    return lambda user: model.objects.exists() and model.objects.restrict(user).exists()


def usable(links: Iterable[Link], held: set[tuple[str, bool]]) -> list[Link]:
    """The pages for someone who holds these roles, each with whether its study is locked."""
    return [link for link in links if link.needs is None or any(link.is_for(*each) for each in held)]


def link_at(links: Iterable[Link], path: str) -> Link | None:
    """The link to which the page at `path` belongs."""
    best = max(links, key=lambda link: link.claim_on(path))
    return best if best.claim_on(path) else None


def entries(links: list[Link], user: User, current: Link | None) -> list[Entry]:
    """Lay out the menu for a page that belongs to `current`, which need not be one of the user's `links`."""
    menu = []
    for section in Section:
        own = sorted((link for link in links if link.section is section), key=lambda link: link.position)
        tabs = [
            Tab(link.label, link.url, link.count(user) if link.count else 0, link is current)
            for link in _in_use(own, user, current)
        ]
        if tabs:
            only_looks = section is Section.ADD_DATA and all(link.needs == "view" for link in own)
            is_current = current is not None and current.section is section
            menu.append(Entry(section, "Uploads" if only_looks else section.label, tabs, is_current))
    return menu


def _in_use(links: list[Link], user: User, current: Link | None) -> list[Link]:
    """A section's links without the optional ones, until one of those is used or open."""
    if current in links and current.is_used:
        return links
    if any(link.is_used(user) for link in links if link.is_used):
        return links
    return [link for link in links if not link.is_used]


def why_empty(link: Link | None, user: User, roles: set[str]) -> str:
    """Why a link's pages can show this user nothing, whatever the study holds. Mostly there is no reason."""
    if link is None or link.needs is None:
        return ""
    if not roles:
        return "no study"
    if link.needs not in ("view", "change"):
        return ""
    if roles == {Role.ANALYST} and not link.for_analysts:
        return "analyst"
    if not link.needs_site and (link.for_analysts or roles & set(AT_EVERY_SITE)):
        return ""
    sites = Site.objects.restrict(user)
    if link.for_analysts or Role.ANALYST not in roles:
        return "" if sites.exists() else "no site"
    return "" if sites.filter(pk__in=identified_sites(user.pk)).exists() else "no site"
