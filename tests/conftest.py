import gc
import os
import shutil
import zlib
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds of processes compiles the source again

import pytest
from hypothesis import HealthCheck, settings

from tests.rig import Rig

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The daemon's tests mostly wait, and the others compute. Mixed, they keep every core busy to the end."""

    def group(item):  # a module's other tests stay together, since they share fixtures
        return item.nodeid if "rig" in item.fixturenames else item.path.name

    items.sort(key=lambda item: zlib.crc32(group(item).encode()))


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks through all the libraries that the tests import


@pytest.fixture(scope="session")
def data():
    """With CTGBOX_DATA set, nothing skips: missing recordings fail."""
    if not os.environ.get("CTGBOX_DATA"):
        pytest.skip("needs the public recordings: set CTGBOX_DATA to their folder (docs/figures.md)")
    return Path(os.environ["CTGBOX_DATA"]).resolve(strict=True)


@pytest.fixture(scope="session")
def cases(data):
    """Awkward inputs. They lie beside the recordings."""
    return (data.parent / "cases").resolve(strict=True)


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as made:
        yield made


@pytest.fixture
def poppler():
    if not shutil.which("pdftoppm"):
        pytest.skip("needs pdftoppm and pdftotext, from Poppler")
