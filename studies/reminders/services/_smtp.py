"""Talking to the mail server. Its errors quote addresses, so only a `Problem` ever leaves this module."""

import smtplib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from django.core.mail import EmailMessage, get_connection

from studies.reminders.models import Problem

_NO_SUCH_MAILBOX = (501, 550, 551, 553)
_ABOUT_THE_SENDER = (b"5.7.", b"5.1.7", b"5.1.8", b"relay", b"sender", b"authenticat")


class NotSent(Exception):
    """An e-mail did not go or, if the server was `CUT_OFF`, may not have."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.label)
        self.problem = problem


def missing_setting() -> Problem | None:
    """What this server lacks for sending anything to participants."""
    if not settings.SENDS_MAIL:
        return Problem.NO_SERVER
    return None if settings.PUBLIC_URL else Problem.NO_URL


@contextmanager
def connected() -> Iterator[Callable[[EmailMessage], Problem | None]]:
    """Connect, or raise `NotSent`. Yields a function that sends an e-mail, and returns what went wrong."""
    server = get_connection()

    def send(email: EmailMessage) -> Problem | None:
        try:
            server.send_messages([email])
        except (OSError, ValueError) as error:
            return _problem_of(error)
        return None

    try:
        try:
            server.open()
        except (smtplib.SMTPAuthenticationError, smtplib.SMTPNotSupportedError, UnicodeError):
            raise NotSent(Problem.LOGIN) from None
        except OSError:
            raise NotSent(Problem.UNREACHABLE) from None
        yield send
    finally:
        with suppress(OSError):  # What it has taken, it has taken.
            server.close()


def _problem_of(error: OSError | ValueError) -> Problem:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        [(code, words)] = error.recipients.values()
        # Many servers refuse to relay with the same code as an unknown mailbox.
        if code in _NO_SUCH_MAILBOX and not any(each in words.lower() for each in _ABOUT_THE_SENDER):
            return Problem.REFUSED
    elif isinstance(error, smtplib.SMTPResponseException):
        code = error.smtp_code
    else:  # A `ValueError` is Django's, about the sender's address.
        return Problem.REJECTED if isinstance(error, ValueError) else Problem.CUT_OFF
    return Problem.DEFERRED if code < 500 else Problem.REJECTED
