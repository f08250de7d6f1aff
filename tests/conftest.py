import os
from pathlib import Path

import mne
import pytest
from hypothesis import settings

settings.register_profile("dripp", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("dripp")
mne.set_log_level("error")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings; docs/development.md says what it holds."""
    if not os.environ.get("DRIPP_TEST_DATA"):
        pytest.skip("DRIPP_TEST_DATA is not set")
    return Path(os.environ["DRIPP_TEST_DATA"]).absolute()
