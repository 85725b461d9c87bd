"""Replace an encryption key that is lost for good.

Look for the key in your backups first: after this, everyone who has a second factor must set it up again,
and participants' e-mail addresses must be entered again.
"""

import argparse
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> int:
    from onfeet import installation

    installation.start(up_to_date=True)
    from allauth.mfa.models import Authenticator

    from studies.access.services import encryption
    from studies.reminders.services import _addresses

    with installation.explaining_faults("No key was made"):
        if not encryption.replace_lost_key():
            sys.exit("Nothing was changed, because no encryption key is lost.")
        lost_addresses = _addresses.give_up_all()
    print("Made a new encryption key. Back up now.")
    if lost_addresses:
        print(
            f"Participants' e-mail addresses that can no longer be read: {lost_addresses}. "
            "They get no e-mails until staff enter them again. Home lists them."
        )
    if names := sorted(set(Authenticator.objects.values_list("user__username", flat=True))):
        print(
            "These people cannot log in until a lead, or you, gives them a link without their second factor:"
        )
        print(*(f"  onfeet reset {name} --second-factor" for name in names), sep="\n")
    return 0
