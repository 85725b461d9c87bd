"""Puts account pages, OnFeet's and django-allauth's alike, in the site's frame."""

from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.views.decorators.cache import never_cache

from studies.access.accounts.forms import plain
from studies.access.admin_site import site

FORM = "accounts/form.html"


def framed(view: Callable[..., Any]) -> Callable[..., HttpResponse]:
    @never_cache
    def in_frame(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        response = view(request, **kwargs)
        if isinstance(response, TemplateResponse):
            frame = {"hospital": settings.OIDC_NAME, "sends_mail": settings.SENDS_MAIL}
            response.context_data = site.each_context(request) | frame | (response.context_data or {})
            if isinstance(form := response.context_data.get("form"), BaseForm):
                plain(form)
        return response

    return in_frame


def borrowed(view: Any, title: str, template: str = FORM, **words: str) -> Callable[..., HttpResponse]:
    """One of allauth's views, with OnFeet's words."""
    return framed(view.as_view(template_name=template, extra_context={"title": title, **words}))


def show(request: HttpRequest, title: str, template: str = FORM, **context: Any) -> TemplateResponse:
    return TemplateResponse(request, template, {"title": title, **context})


def posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None
