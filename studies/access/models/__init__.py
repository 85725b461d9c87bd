"""Users, studies, sites, memberships, secret keys and audit events."""

from studies.access.models.audit import AuditEvent
from studies.access.models.downloads import DownloadPart, DownloadSubject
from studies.access.models.keys import ApiToken, EncryptionKey, FirstAccountLink, Invitation, ResetLink
from studies.access.models.studies import Membership, Site, Study, time_zones
from studies.access.models.users import User

__all__ = [
    "ApiToken",
    "AuditEvent",
    "DownloadPart",
    "DownloadSubject",
    "EncryptionKey",
    "FirstAccountLink",
    "Invitation",
    "Membership",
    "ResetLink",
    "Site",
    "Study",
    "User",
    "time_zones",
]
