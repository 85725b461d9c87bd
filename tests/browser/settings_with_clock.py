"""Settings for a server and its worker whose clock a test sets, through the file that TEST_CLOCK names.

The file holds the seconds to add to the real time, so the clock runs on between settings.
"""

import datetime as dt
import os
from pathlib import Path

from django.apps import AppConfig
from django.utils import timezone

from tests.browser.settings import *  # noqa: F403


def now():
    ahead_s = float(Path(os.environ["TEST_CLOCK"]).read_text())
    return dt.datetime.now(dt.UTC) + dt.timedelta(seconds=ahead_s)


class FrequentChores(AppConfig):
    """Has the server look for e-mails to send twice a second, and not every ten minutes."""

    name, path = "tests.browser", str(Path(__file__).parent)

    def ready(self):
        from onfeet import supervisor

        supervisor.FIRST_CHORES, supervisor.CHORES_EVERY = 0, 1


timezone.now = now
INSTALLED_APPS = [*INSTALLED_APPS, f"{__name__}.FrequentChores"]  # noqa: F405
