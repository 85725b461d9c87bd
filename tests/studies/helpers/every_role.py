"""A furnished study with someone in each role, and the pages that a browser needs to visit as each."""

import re

from django.test import Client
from django.urls import reverse

from studies.access.models import Membership, Site, Study, User
from studies.cohort.models import Participant
from studies.questionnaires.services import links
from tests.studies.helpers.every_page import furnish, pages, undone
from tests.studies.helpers.exporting import built, take_part

# What differs between two people who are shown the same page.
INCIDENTAL = re.compile(r'<header class="sidebar">.*?<div class="heading">|<input type="hidden"[^>]*>', re.S)


def distinct_pages(roles, password):
    """Each role's addresses, without those whose content an earlier role has. Home shows each one's menu."""
    lead = _cast(roles, password)
    report_urls, phone_url = _report(lead), _phone_link(lead)
    seen, urls = set(), {}
    for role in roles:
        client = Client(SERVER_NAME="localhost")
        if role != "visitor":
            client.post("/admin/login/", {"username": role, "password": password})
        urls[role] = []
        is_searched = role in ("visitor", "lead")  # The others have no page that the lead lacks.
        for url, page in pages(client, role == "lead") if is_searched else _opened(client, urls["lead"]):
            content = " ".join(INCIDENTAL.sub("", page.text).split())
            if content not in seen or url == "/admin/":
                seen.add(content)
                urls[role].append(url)
    return urls | {"lead": urls["lead"] + report_urls, "participant": [phone_url]}


def _opened(client, urls):
    answers = ((url, undone(client.get, url)) for url in urls)
    return [(url, page) for url, page in answers if page.status_code == 200]


def _report(lead):
    """In a study of its own, because the figures of furnished days are too bare for a report."""
    study = Study.objects.create(name="Reported", min_wear_h=0.05)
    Membership.objects.create(study=study, user=lead, role="lead")
    take_part(lead, Site.objects.create(study=study, name="West", time_zone="UTC"), "R01", "Ward")
    report = built(lead, study, "report")
    return [
        reverse("admin:exports_export_change", args=[report.pk]),
        reverse("admin:download_export", args=[report.pk], query={"file": "report.html"}),
    ]


def _phone_link(lead):
    wearer = Participant.objects.get(code="Ward6e")
    _, secret = links.issue(lead, wearer, days=9)
    return f"{reverse('phone')}#{secret}"


def _cast(roles, password):
    lead = User.objects.create_superuser("lead", password=password)
    for name in ("Nurses", "Not set up"):
        study = Study.objects.create(name=name, min_wear_h=0.05)
        Membership.objects.create(study=study, user=lead, role="lead")
        for ward in ("General Hospital, north wing", "South"):
            Site.objects.create(study=study, name=ward, time_zone="America/Vancouver")
    site = Site.objects.earliest("pk")
    furnish(lead, site, "Ward")
    for role in roles:
        if role not in ("lead", "visitor"):
            user = User.objects.create_user(role, password=password)
            Membership.objects.create(study=site.study, user=user, role=role).sites.add(site)
    return lead
