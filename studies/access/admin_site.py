"""The staff's one interface. Each app adds its pages and links from its own `admin` module."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

from django.contrib import admin
from django.http import Http404, HttpRequest, HttpResponseBase
from django.template.response import TemplateResponse
from django.urls import URLPattern, URLResolver, path, reverse

from studies.access.models import User
from studies.access.scoping import ROLES, Action


class StaffRequest(HttpRequest):
    """For annotations: the site lets in only those who have logged in."""

    user: User


@dataclass(frozen=True)
class Link:
    """An entry in the navigation."""

    position: int
    label: str
    url_name: str
    group: str = ""
    needs: Action | None = "view"
    count: Callable[[User], int] | None = None


def may(request: HttpRequest, action: Action) -> bool:
    """Whether the user may take `action` in any study: what to offer. `restrict` decides on which rows."""
    if not hasattr(request, "roles"):
        memberships = cast(User, request.user).memberships
        request.roles = set(memberships.values_list("role", flat=True))  # type: ignore[attr-defined]
    return not request.roles.isdisjoint(ROLES[action])  # type: ignore[attr-defined]


def page(request: HttpRequest, template: str, title: str, **context: Any) -> TemplateResponse:
    """A template inside the site's frame."""
    return TemplateResponse(request, template, {**site.each_context(request), "title": title, **context})


class OnFeetSite(admin.AdminSite):
    site_title = site_header = "OnFeet"

    def __init__(self, name: str = "admin") -> None:
        super().__init__(name)
        self.disable_action("delete_selected")  # It would go round the services.
        self._pages: list[URLPattern | URLResolver] = []
        self._links: list[Link] = []

    def add_page(self, route: str, view: Callable[..., HttpResponseBase], name: str) -> None:
        self._pages.append(path(route, self.admin_view(view), name=name))

    def add_link(self, link: Link) -> None:
        self._links = sorted([*self._links, link], key=lambda each: each.position)

    def get_urls(self) -> list[URLPattern | URLResolver]:
        return [*self._pages, *super().get_urls()]

    def app_index(self, request: HttpRequest, app_label: str, extra_context: Any = None) -> TemplateResponse:
        raise Http404

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        return []

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        context = super().each_context(request)
        if self.has_permission(request):
            context |= {"navigation": self._navigation(request), "may_change": may(request, "change")}
        return context

    def _navigation(self, request: HttpRequest) -> list[dict[str, Any]]:
        links = {reverse(f"admin:{link.url_name}"): link for link in self._links}
        current = max((url for url in links if request.path.startswith(url)), key=len, default="")
        return [
            {
                "label": link.label,
                "group": link.group,
                "url": url,
                "current": url == current,
                "count": link.count and link.count(cast(User, request.user)),
            }
            for url, link in links.items()
            if link.needs is None or may(request, link.needs)
        ]


site = cast(OnFeetSite, admin.site)
