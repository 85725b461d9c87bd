"""Who may import. It is asked when a file is sent, when its run begins, and again under the lock."""

from django.core.exceptions import PermissionDenied

from studies.access import audit
from studies.access.models import Site
from studies.imports.services.base import Kind


def require_access(kind: Kind) -> None:
    """Refuse unless the study is unlocked, and the user may still change every site that they began with."""
    kind.user.refresh_from_db(fields=["is_active"])
    sites = {site.pk for site in kind.sites.values()}
    if not sites or Site.objects.restrict(kind.user, "change").filter(pk__in=sites).count() < len(sites):
        raise PermissionDenied("Your role in this study does not allow that.")
    audit.require_unlocked(kind.study.pk)
