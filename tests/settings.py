"""The product's settings, in a home that is thrown away."""

import os
import tempfile

_home = tempfile.TemporaryDirectory(prefix="onfeet-test-")
os.environ["ONFEET_HOME"] = _home.name

from onfeet.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
