import pytest

from tests.models.statespace.examples import first_example


@pytest.fixture
def example():
    return first_example()
