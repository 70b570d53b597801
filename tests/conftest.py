import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("GRIDBRACE_PROGRESS", "0")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI everything that a test needs is there, so a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("GRIDBRACE_TESTS_MAY_NOT_SKIP"):
        report.outcome = "failed"
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a process, and so do all files that use `rts24`: their fixtures are then made once."""
    with_rts24 = {item.path for item in items if "rts24" in item.fixturenames}
    for item in items:
        item.add_marker(pytest.mark.xdist_group("rts24" if item.path in with_rts24 else item.path.stem))


@pytest.fixture(scope="session")
def rts24():
    """One study for all tests, so that each of its dispatches is solved once."""
    import gridbrace as gb

    return gb.load_study("rts24", workers=1)
