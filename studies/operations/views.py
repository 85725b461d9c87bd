"""The server's status, as a page and as Prometheus metrics."""

import hmac

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from analysis import CODE_VERSION
from studies.access.admin_site import StaffRequest, may, page
from studies.operations.services.status import Status


def show(request: StaffRequest) -> HttpResponse:
    if not (request.user.is_superuser or may(request, "manage", despite_lock=True)):
        raise PermissionDenied
    about = {"version": CODE_VERSION, "database": connection.display_name, "bucket": bool(settings.BUCKET)}
    status = Status.now()
    faulty = list(status.faulty_files(request.user))
    # The server has a status even for a superuser who is in no study.
    context = {"status": status, "faulty": faulty, "why_empty": ""}
    return page(request, "operations/status.html", "Server status", **context, **about)


@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        raise Http404
    given, wanted = request.headers.get("Authorization", ""), f"Bearer {settings.METRICS_TOKEN}"
    if not hmac.compare_digest(given.encode(errors="replace"), wanted.encode()):
        return HttpResponse(status=401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(generate_latest(Status.now()), CONTENT_TYPE_LATEST)
