import pytest

from studies.cohort.models import Group
from studies.imports.services import runs
from tests.studies.helpers.cast import enrol, stock


@pytest.fixture
def run(lead, study, north):
    Group.objects.create(study=study, name="Controls")
    enrol(lead, north, "007"), enrol(lead, north, "012"), stock(lead, north, "logger", "0042")

    def run(kind, data, answers=None, user=lead, **options):
        data = data.encode() if isinstance(data, str) else data
        return runs.run(runs.KINDS.get(kind, runs.Responses)(user, study), data, answers or {}, **options)

    return run
