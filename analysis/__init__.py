"""From the bytes on a card to a summarised workday, with no Django and no database."""

from importlib.metadata import version

CODE_VERSION = version("onfeet")
