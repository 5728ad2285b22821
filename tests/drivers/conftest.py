import pytest


@pytest.fixture(autouse=True)
def only_measured(unanalysed):
    """The drivers' tests look at the record, or analyse it themselves."""
