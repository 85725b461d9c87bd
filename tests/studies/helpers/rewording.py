"""The pages that schedule and reword an instrument."""

import re
from html import unescape

from django.urls import reverse

from tests.studies.helpers.pages import browser


def held(study, key):
    return study.instruments.get(key=key)


class Page:
    """A form as a browser holds it."""

    def __init__(self, user, name, instrument, language=""):
        self.client = browser(user)
        self.url = f"{reverse(f'admin:{name}_instrument', args=[instrument.pk])}?language={language}"
        self.show(self.client.get(self.url))

    def show(self, answer):
        self.answer = answer
        if answer.status_code == 200:
            self.form = answer.context["form"]
            self.data = {
                field.name: field.value() for field in self.form if field.value() not in (None, False)
            }
            hidden = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', answer.text)
            self.data |= {name: unescape(value) for name, value in hidden}

    def save(self, changes):
        self.show(self.client.post(self.url, self.data | changes))
        return self.answer.status_code == 302
