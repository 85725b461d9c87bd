"""Encrypt the secrets of second factors, as `services.encryption` does at this point."""

import hashlib
import secrets

from cryptography.fernet import Fernet
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import migrations, models


def encrypt_secrets(apps, schema_editor):
    if apps.get_model("mfa", "Authenticator").objects.exists():
        key = Fernet.generate_key()
        stored_as = default_storage.save(f"keys/{secrets.token_hex(8)}.key", ContentFile(key))
        keys = apps.get_model("access", "EncryptionKey").objects
        keys.create(pk=1, file=stored_as, sha256=hashlib.sha256(key).hexdigest())
        _rewrite(apps, Fernet(key).encrypt)


def decrypt_secrets(apps, schema_editor):
    if key := apps.get_model("access", "EncryptionKey").objects.first():
        with key.file.open() as file:
            _rewrite(apps, Fernet(file.read()).decrypt)


def _rewrite(apps, change):
    for factor in list(apps.get_model("mfa", "Authenticator").objects.all()):
        for name in factor.data.keys() & {"secret", "seed"}:
            factor.data[name] = change(factor.data[name].encode()).decode()
        factor.save(update_fields=["data"])


class Migration(migrations.Migration):
    dependencies = [("access", "0004_what_downloads_held"), ("mfa", "0003_authenticator_type_uniq")]

    operations = [
        migrations.CreateModel(
            name="EncryptionKey",
            fields=[
                ("id", models.PositiveSmallIntegerField(primary_key=True, serialize=False)),
                ("file", models.FileField(max_length=200, upload_to="")),
                ("sha256", models.CharField(max_length=64)),
            ],
        ),
        migrations.RunPython(encrypt_secrets, decrypt_secrets),
    ]
