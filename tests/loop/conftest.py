import pytest

from tests.support.origin import Origin


@pytest.fixture
def origin(site):
    return Origin(site)
