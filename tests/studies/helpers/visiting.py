"""Visits for tests."""

from studies.access.services import records
from studies.cohort.models import Visit


def visit(user, study, name="Baseline", day=0, *, early_days=0, late_days=14, days_wanted=0, series=""):
    """Add a visit. Give `days_wanted` for one with wear."""
    window = {"day": day, "early_days": early_days, "late_days": late_days}
    return records.save(user, Visit(study=study, name=name, days_wanted=days_wanted, series=series, **window))
