"""Joins the apps' route tables. An app's `urls.py` may have any of four parts.

- `pages`: the staff's pages. They are served under /admin/, need a login, and are named `admin:NAME`.
- `menu`: its entries in the navigation.
- `router`: its viewsets, which are served under /api/v1/.
- `urlpatterns`: anything else, with its whole path.
"""

from importlib import import_module

from django.apps import apps
from django.urls import URLPattern, URLResolver, include, path
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import DefaultRouter

from onfeet import health
from studies.access.admin_site import site

api = DefaultRouter()
api.include_format_suffixes = False
_other_routes: list[URLPattern | URLResolver] = []
for _app in apps.get_app_configs():
    if _app.name.startswith("studies."):
        _urls = import_module(f"{_app.name}.urls")
        site.add_routes(_urls.pages, getattr(_urls, "menu", []))
        _other_routes += getattr(_urls, "urlpatterns", [])
        if hasattr(_urls, "router"):
            api.registry += _urls.router.registry

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("healthz", health.healthz),
    *_other_routes,
    path("admin/", site.urls),
    path("api/v1/", include(api.urls)),
    path("api/schema/", SpectacularAPIView.as_view(), name="schema"),
    # The split view keeps its script out of the page, as the Content-Security-Policy demands.
    path("api/docs/", SpectacularSwaggerSplitView.as_view(url_name="schema"), name="api-docs"),
]
handler400 = "onfeet.health.bad_request"
handler500 = "onfeet.health.server_error"
