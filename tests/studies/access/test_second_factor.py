import re
import shutil
from importlib import import_module
from pathlib import Path

import pytest
from allauth.mfa.models import Authenticator
from cryptography.fernet import Fernet
from django.apps import apps
from django.contrib.sessions.models import Session
from django.core import serializers
from django.urls import reverse

from onfeet.storage import DurableStorage
from studies.access.accounts import services
from studies.access.models import Study
from studies.access.services import encryption
from studies.recordings.services.storage import orphan_files
from tests.studies.helpers.accounts import PASSWORD, answer, code, events, give_app, is_in, log_in, open_link
from tests.studies.helpers.operating import onfeet
from tests.studies.helpers.pages import text


def set_up(client):
    """Returns the recovery codes."""
    secret = re.search(r'id="key">(\w+)', text(client.get(reverse("mfa_activate_totp"))))[1]
    page = client.post(reverse("mfa_activate_totp"), {"code": code(secret)}, follow=True)
    return re.findall(r"<code>(\d+)</code>", text(page))


def with_code(user, typed):
    client = log_in(user)
    assert not is_in(client)
    client.page = client.post(reverse("mfa_authenticate"), {"code": typed}, follow=True)
    return client


def test_the_password_alone_opens_nothing_and_a_code_works_once(lead):
    typed = code(give_app(lead))
    assert not is_in(with_code(lead, "000"))
    assert is_in(with_code(lead, typed))
    assert not is_in(with_code(lead, typed))
    assert events(lead) == ["second_factor_failed", "login", "second_factor_failed"]


def test_codes_cannot_be_guessed_for_long(lead):
    secret = give_app(lead)
    for _ in range(5):
        with_code(lead, "000")
    assert "Too many wrong tries" in text(with_code(lead, code(secret)).page)


@pytest.mark.django_db(transaction=True)
def test_setting_one_up_gives_recovery_codes_and_ends_other_logins(lead):
    here, there = log_in(lead), log_in(lead)
    codes = set_up(here)
    assert (len(codes), is_in(here), is_in(there)) == (10, True, False)
    assert [is_in(with_code(lead, codes[0])) for _ in range(2)] == [True, False]
    here.post(reverse("mfa_generate_recovery_codes"))
    here.post(reverse("mfa_deactivate_totp"))
    assert [event for event in events(lead) if event not in ("login", "second_factor_failed")] == [
        "second_factor_added",
        "recovery_codes_renewed",
        "second_factor_removed",
    ]


def test_a_study_that_requires_one_is_shut_to_pages_api_and_tokens_until_it_is_set_up(api, coordinator):
    client, old_token = log_in(coordinator), api(coordinator)
    Study.objects.update(require_second_factor=True)
    page = text(client.get(reverse("admin:cohort_participant_changelist"), follow=True))
    assert "A study of yours requires this" in page
    assert 'id="navigation"' not in page
    assert client.get(reverse("new_token")).url == reverse("mfa_activate_totp")
    for way_in in (client, old_token):
        assert "requires a second factor" in way_in.get("/api/v1/studies/").json()["detail"]
    set_up(client)
    assert (is_in(client), is_in(api(coordinator)), is_in(old_token)) == (True, True, False)
    client.post(reverse("mfa_deactivate_totp"))
    assert not is_in(client)


def test_a_lead_cannot_require_what_they_lack(api, lead, study):
    url, body = f"/api/v1/studies/{study.pk}/", {"require_second_factor": True}
    assert "your own second factor first" in api(lead).patch(url, body).text
    give_app(lead)
    assert api(lead).patch(url, body).data["require_second_factor"]


def test_the_database_holds_neither_the_secrets_nor_their_key(lead, storage, settings):
    client = log_in(lead)
    secret = re.search(r'id="key">(\w+)', text(client.get(reverse("mfa_activate_totp"))))[1]
    page = client.post(reverse("mfa_activate_totp"), {"code": code(secret)}, follow=True)
    recovery_code = re.search(r"<code>(\d+)</code>", text(page))[1]
    held = serializers.serialize("json", [row for model in apps.get_models() for row in model.objects.all()])
    held += str([session.get_decoded() for session in Session.objects.all()])
    assert secret not in held
    assert not re.search("[0-9a-f]{80}", held)  # The seed of the recovery codes.
    [key] = (storage / "keys").iterdir()
    assert key.read_text() not in held

    settings.SECRET_KEY = "another"
    assert is_in(with_code(lead, code(secret)))
    assert is_in(with_code(lead, recovery_code))


@pytest.mark.parametrize("harm", [Path.unlink, lambda key: key.write_bytes(Fernet.generate_key())])
def test_a_lost_key_lets_nobody_past_the_code_and_works_again_once_it_is_back(
    lead, coordinator, storage, harm
):
    inside = log_in(lead)
    codes, [key] = set_up(inside), (storage / "keys").iterdir()
    good = key.read_bytes()
    harm(key)
    for _ in range(6):  # These are not counted as wrong tries.
        client = with_code(lead, codes[0])
    assert not is_in(client)
    pages = (
        client.page,
        inside.get(reverse("mfa_view_recovery_codes")),
        inside.post(reverse("mfa_generate_recovery_codes")),
        log_in(coordinator).get(reverse("mfa_activate_totp")),
    )
    for page in pages:
        assert page.status_code == 503
        assert f"keys/{key.name}" in text(page) and "onfeet newkey" in text(page)
    assert "cannot be read" in text(inside.get(reverse("account")))
    assert "encryption key" in text(inside.get(reverse("admin:status")))
    assert set(key.parent.iterdir()) <= {key}

    key.write_bytes(good)
    assert is_in(with_code(lead, codes[0]))


def test_a_key_that_is_lost_for_good_is_replaced_only_on_request(lead, storage, capsys):
    secret = give_app(lead)
    assert "Nothing was changed" in onfeet("newkey")
    shutil.rmtree(storage / "keys")
    assert onfeet("newkey") == 0
    assert "onfeet reset lead --second-factor" in capsys.readouterr().out
    client = with_code(lead, code(secret))
    assert not is_in(client)
    assert "Help them log in" in text(client.page)

    client = open_link(services.reset_link(None, lead, clear_second_factor=True))
    answer(client, new_password1=PASSWORD, new_password2=PASSWORD)
    codes = set_up(log_in(lead, PASSWORD))
    client = log_in(lead, PASSWORD)
    client.post(reverse("mfa_authenticate"), {"code": codes[0]})
    assert is_in(client)


def test_whoever_loses_the_race_to_make_the_key_uses_the_winners(db, storage, monkeypatch):
    save, first = DurableStorage.save, []

    def save_as_another_does(*args):
        monkeypatch.setattr(DurableStorage, "save", save)
        first.append(encryption.encrypt("first"))
        return save(*args)

    monkeypatch.setattr(DurableStorage, "save", save_as_another_does)
    second = encryption.encrypt("second")
    [key] = (storage / "keys").iterdir()
    orphan_files.discard([f"keys/{key.name}"])  # Nothing that tidies up may take it.
    orphan_files.sweep()
    assert [encryption.decrypt(each) for each in (*first, second)] == ["first", "second"]


def test_an_upgrade_encrypts_the_secrets_that_were_there(lead, storage):
    migration = import_module("studies.access.migrations.0005_encrypted_second_factors")
    migration.encrypt_secrets(apps, None)
    assert not storage.exists()  # No key is made before one is needed.
    secret, seed = "A" * 32, "0" * 80
    Authenticator.objects.create(user=lead, type="totp", data={"secret": secret})
    Authenticator.objects.create(user=lead, type="recovery_codes", data={"seed": seed, "used_mask": 1})
    before = list(Authenticator.objects.order_by("pk").values_list("data", flat=True))
    migration.encrypt_secrets(apps, None)
    totp, recovery = Authenticator.objects.order_by("pk")
    assert secret not in str(totp.data) and seed not in str(recovery.data)
    assert (encryption.decrypt(recovery.data["seed"]), len(recovery.wrap().get_unused_codes())) == (seed, 9)
    assert is_in(with_code(lead, code(secret)))
    migration.decrypt_secrets(apps, None)
    assert list(Authenticator.objects.order_by("pk").values_list("data", flat=True)) == before
