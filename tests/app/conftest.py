"""The tests of one file share a server and a browser, and each has a tab of its own."""

import pytest

from .browser import chromium, opened, press, see, served


@pytest.fixture(scope="module")
def browser():
    with chromium() as found:
        yield found


@pytest.fixture(scope="module")
def address():
    with served() as found:
        yield found


@pytest.fixture
def page(browser, address):
    with opened(browser, address) as found:
        yield found


@pytest.fixture
def demo(page):
    press(page, "Try the synthetic demo transistor")
    see(page, "p-type transistor")
    return page
