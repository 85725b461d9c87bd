"""Encrypt what the database must give back but should not show, such as a second factor or an address.

The key is a stored file. So it is not in the database, every container can reach it, a backup carries it, and
it owes nothing to Django's secret key. It is made on first use, and never replaced unasked.
"""

import secrets
from contextlib import suppress

from cryptography.fernet import Fernet, InvalidToken
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction

from studies.access.models.keys import EncryptionKey, digest


class Unreadable(Exception):
    """What was encrypted cannot be read: it is damaged, or its key has been given up."""


class KeyLost(Unreadable):
    """The key's file is missing or damaged. The message gives the cause and the fix."""

    def __init__(self, stored_as: str) -> None:
        super().__init__(
            f"The server's encryption key, {stored_as}, is missing or damaged, so second factors cannot be "
            "checked or set up, and participants cannot be e-mailed. Whoever runs OnFeet can copy it back "
            "from the folder “files” in a backup or, if no backup has it, run “onfeet newkey”."
        )


class Cipher:
    """Does what `encrypt` and `decrypt` do, but reads the key's file only once for many texts."""

    def __init__(self) -> None:
        self._fernet: Fernet | None = None

    def load(self) -> Fernet | None:
        """Read the key, if one has been made. Raises `KeyLost`."""
        if self._fernet is None and (key := EncryptionKey.objects.first()):
            self._fernet = _read(key)
        return self._fernet

    def encrypt(self, text: str) -> str:
        return (self.load() or _read(_make_key())).encrypt(text.encode()).decode()

    def decrypt(self, encrypted: str) -> str:
        if fernet := self.load():
            with suppress(InvalidToken):
                return fernet.decrypt(encrypted.encode()).decode()
        raise Unreadable


def encrypt(text: str) -> str:
    """Encrypt a text. Equal texts give different results, so these cannot be searched. Raises `KeyLost`."""
    return Cipher().encrypt(text)


def decrypt(encrypted: str) -> str:
    """Give back the text that `encrypt` was given. Raises `Unreadable`, which `KeyLost` is a kind of."""
    return Cipher().decrypt(encrypted)


def check_key() -> None:
    """Raise `KeyLost` if a key was made and cannot be read."""
    Cipher().load()


@transaction.atomic
def replace_lost_key() -> bool:
    """Give up a lost key, and all that it encrypted, for a new one. False if no key is lost."""
    try:
        check_key()
    except KeyLost:
        EncryptionKey.objects.all().delete()
        _make_key()
        return True
    return False


def _read(key: EncryptionKey) -> Fernet:
    with suppress(FileNotFoundError), default_storage.open(str(key.file)) as file:
        secret = file.read().decode(errors="replace")
        if digest(secret) == key.sha256:
            return Fernet(secret)
    raise KeyLost(str(key.file))


def _make_key() -> EncryptionKey:
    """Make the one key. If another process makes it at the same moment, both use the first."""
    secret = Fernet.generate_key()
    stored_as = default_storage.save(f"keys/{secrets.token_hex(8)}.key", ContentFile(secret))
    key, is_ours = EncryptionKey.objects.get_or_create(
        {"file": stored_as, "sha256": digest(secret.decode())}, pk=1
    )
    if not is_ours:
        default_storage.delete(stored_as)
    return key
