import pytest

from studies.queries.services._threads import raise_query


@pytest.fixture
def monitor(member, north):
    return member("monitor", "monitor", north)


@pytest.fixture
def query(monitor, nurse):
    return raise_query(monitor, nurse, "Is the consent form signed?")


@pytest.fixture
def post(api):
    """Take a step through the API, and give the answer."""

    def step(user, query, name, text="", **more):
        return api(user).post(f"/api/v1/queries/{query.pk}/{name}/", {"text": text, **more}, format="json")

    return step
