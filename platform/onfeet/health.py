import threading

from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache

from studies.jobs.models import Job

starting = threading.Event()  # Set while `serve` migrates and makes the demo.


@never_cache
def healthz(request: HttpRequest) -> HttpResponse:
    if starting.is_set():
        return HttpResponse("starting\n", "text/plain", 503)
    try:
        Job.objects.exists()
    except DatabaseError:
        return HttpResponse("no database\n", "text/plain", 503)
    return HttpResponse("ok\n", "text/plain")
