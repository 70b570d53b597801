import pytest

import gridbrace as gb
from tests.support.reports import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="session")
def three_bus():
    return gb.load_study("three-bus", workers=1)
