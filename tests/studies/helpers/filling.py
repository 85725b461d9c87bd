"""Filling in a page's form as a browser without JavaScript would."""

from html.parser import HTMLParser

from django.test import Client
from django.urls import reverse

from studies.cohort.models import Visit

NO_PAIN = {f"q-fadi_{n}": "none" for n in range(1, 27)}


class Fields(HTMLParser):
    """`sent` is what the page would send untouched, and `offered` each choice's values."""

    def __init__(self, page):
        super().__init__()
        self.sent, self.offered, self.slots, self.within = {}, {}, [], None
        self.feed(page.text.partition("<main")[2])

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        name, value = attrs.get("name"), attrs.get("value") or ""
        if tag == "button" and name == "slot":
            self.slots.append(value)
        elif tag == "select":
            self.select = name
        elif tag == "textarea":
            self.within, self.sent[name] = name, [""]
        elif tag == "option" or attrs.get("type") in ("radio", "checkbox"):
            name = name or self.select
            self.offered.setdefault(name, []).append(value)
            if attrs.keys() & {"checked", "selected"}:
                self.sent.setdefault(name, []).append(value)
        elif tag == "input" and name:
            self.sent[name] = [value]

    def handle_data(self, data):
        if self.within:
            self.sent[self.within], self.within = [data.removeprefix("\n")], None


def send(client, page, typed=(), *, confirm=False):
    fields = Fields(page)
    ticks = {"confirmed": fields.offered["confirmed"]} if confirm else {}
    return client.post(page.request["PATH_INFO"], fields.sent | {"send": ""} | dict(typed) | ticks)


class Phone:
    def __init__(self, secret):
        self.secret, self.client = secret, Client(enforce_csrf_checks=True)

    def list(self, **more):
        return self.client.post(reverse("phone"), {"link": self.secret, **more})

    def open(self, instrument, about="now"):
        """`about` is a shift's date, or a visit."""
        about = f"visit-{about.pk}" if isinstance(about, Visit) else about
        return self.list(slot=f"{about}:{instrument.pk}")

    def go_on(self, thanks):
        return self.list(slot=Fields(thanks).slots[0])

    def send(self, page, typed=(), **how):
        return send(self.client, page, typed, **how)
