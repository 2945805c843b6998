import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's files, which tests read in place."""
    folder = os.environ.get("ODEFIT_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("ODEFIT_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)
