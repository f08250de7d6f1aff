import os
from pathlib import Path

import mne
import pytest
from hypothesis import settings
from matplotlib import pyplot as plt

settings.register_profile("dripp", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("dripp")
mne.set_log_level("error")
plt.switch_backend("agg")


def pytest_collection_modifyitems(items):
    """The workflow's files are the longest, so no core is left with one of them at the end."""
    items.sort(key=lambda item: (item.path.stem != "test_smoke", "workflow" not in item.path.parts))


@pytest.fixture(autouse=True)
def close_figures():
    """Keep one test's figures from the next, whichever shares its process."""
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings; docs/development.md says what it holds."""
    if not os.environ.get("DRIPP_TEST_DATA"):
        pytest.skip("DRIPP_TEST_DATA is not set")
    return Path(os.environ["DRIPP_TEST_DATA"]).absolute()
