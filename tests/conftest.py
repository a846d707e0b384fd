import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every child process would parse the source again
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.support")

from tests.support import skip_unless_ci  # noqa: E402


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which are not part of the project."""
    folder = Path(os.environ.get("HIL_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        skip_unless_ci(f"no recordings at {folder}; set HIL_DATA")
    return folder


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Compile once, and not in every worker."""
    from hil.daemon.compiling import fill_cache

    fill_cache(side_by_side=True)
