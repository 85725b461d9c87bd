"""A real SMTP server on loopback, and a clock to set. Import `mail_server` and `clock` to use them."""

import datetime as dt
import email
import re
import socket
from email.policy import default
from functools import cached_property

import pytest
from aiosmtpd.controller import Controller
from django.utils import timezone

from studies.jobs.services import queue
from studies.reminders.services import _sending

HOST = "127.0.0.1"


class Received:
    """An e-mail as it arrived, with the time on OnFeet's clock."""

    def __init__(self, envelope):
        [self.to] = envelope.rcpt_tos
        self.content, self.at = envelope.content, timezone.now()

    @cached_property
    def headers(self):
        return email.message_from_bytes(self.content, policy=default)

    @property
    def subject(self):
        return str(self.headers["Subject"])

    @property
    def text(self):
        return self.headers.get_content()

    @property
    def link(self):
        return re.search(r"\S+/answer/#\w+", self.text)[0]

    @property
    def stop_link(self):
        return re.search(r"\S+/stop/\w+/", self.text)[0]


class MailServer:
    """Keeps what it takes in `received`. It refuses an address that has an answer in `refusals`."""

    def __init__(self):
        self.received, self.refusals, self.controller = [], {}, None
        self.hangs_up = False  # After taking an e-mail, but before saying so.
        with socket.create_server((HOST, 0)) as free:
            self.port = free.getsockname()[1]

    def start(self):
        if not self.controller:
            self.controller = Controller(self, hostname=HOST, port=self.port, server_hostname="localhost")
            self.controller.start()

    def stop(self):
        if self.controller:
            self.controller.stop()
        self.controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.received.append(Received(envelope))
        if self.hangs_up:
            server.transport.abort()
        return "250 OK"

    def collect(self):
        """Let OnFeet look for what is due and send it, as every ten minutes. Returns what arrived."""
        before = len(self.received)
        _sending.queue_what_is_due()
        queue.work()
        return self.received[before:]


@pytest.fixture
def mail_server(settings):
    """Set `settings.PUBLIC_URL` after this, for links that a browser is to open."""
    server = MailServer()
    settings.SENDS_MAIL, settings.EMAIL_BACKEND = True, "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.EMAIL_TIMEOUT = HOST, server.port, 10
    settings.DEFAULT_FROM_EMAIL, settings.PUBLIC_URL = "onfeet@example.org", "http://testserver"
    server.start()
    yield server
    server.stop()


class Clock:
    def __init__(self):
        self.now = timezone.now()

    def set(self, local_time, site):
        self.now = dt.datetime.fromisoformat(local_time).replace(tzinfo=site.zone).astimezone(dt.UTC)


@pytest.fixture
def clock(monkeypatch):
    """OnFeet's clock, which stands still until it is set."""
    stopped = Clock()
    monkeypatch.setattr(timezone, "now", lambda: stopped.now)
    return stopped
