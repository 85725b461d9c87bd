"""The chore that looks for e-mails to send, and the job that sends them."""

from studies.jobs.services.queue import chore, handles
from studies.reminders.services import _sending

chore(_sending.queue_what_is_due)
handles(_sending.SEND)(_sending.send_for_site)
