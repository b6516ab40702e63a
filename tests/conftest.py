import os
from contextlib import contextmanager
from pathlib import Path

import matplotlib
import pytest
import sklearn

import skmuap
from skmuap.datasets import make_cohort, make_recording

matplotlib.use("Agg")
# Test workers inherit this. Each would otherwise start a thread for every core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
collect_ignore = ["released"]  # its scripts ran once, on their own release


@pytest.fixture(autouse=True)
def _fresh_cache(monkeypatch, request):
    monkeypatch.delenv("SKMUAP_CACHE_DIR", raising=False)
    if not request.node.get_closest_marker("shares_cache"):
        skmuap.clear_cache()


@pytest.fixture(autouse=True)
def _no_other_host(monkeypatch, tmp_path_factory):
    """A fetch without an address of the test's own fails before it connects."""
    for module in ("_fetch_n2001", "_fetch_mendeley"):
        monkeypatch.setattr(f"skmuap.datasets.{module}._URL", "none")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("SKMUAP_DATA_HOME", str(tmp_path_factory.getbasetemp() / "data-home"))


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("SKMUAP_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference recordings are absent; set SKMUAP_DATA to their folder")
    return folder


@pytest.fixture
def require_scikit_learn():
    """Saved pipelines open only under the scikit-learn that saved them, which CI installs."""

    def require(version):
        if sklearn.__version__ != version:
            reason = f"the pipelines were saved under scikit-learn {version}"
            (pytest.fail if os.environ.get("SKMUAP_REQUIRE_PIPELINES") else pytest.skip)(reason)

    return require


@pytest.fixture
def full_disk():
    """Gives a context in which the system lets no file grow beyond so many bytes."""
    resource = pytest.importorskip("resource")

    @contextmanager
    def limit(most_bytes):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return limit


@pytest.fixture(scope="session")
def truth():
    return make_recording(duration_s=4, n_units=4, random_state=0)[1]


@pytest.fixture(scope="session")
def cohort():
    return make_cohort(3, 2, duration_s=2, fs=10_000, random_state=0)
