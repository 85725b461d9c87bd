from studies.access.models.audit import AuditEvent
from studies.access.models.studies import Membership, Site, Study, time_zones
from studies.access.models.users import ApiToken, User

__all__ = ["ApiToken", "AuditEvent", "Membership", "Site", "Study", "User", "time_zones"]
