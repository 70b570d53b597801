"""Reading a report: as text, and in a browser."""

import html
import re
import shutil
from contextlib import contextmanager
from typing import NamedTuple

import pytest

# The browser's own services must stay off the network as well.
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]


def text_of(path):
    """What a reader sees of a report, but for the figures."""
    body = re.sub(r"<(script|style).*?</\1>", "", path.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


class Visit(NamedTuple):
    page: object
    errors: list
    requests: list  # but for the report itself


@contextmanager
def chromium():
    executable = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not executable:
        pytest.skip("there is no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=_OFFLINE)


def visit(browser, path, width=1200):
    page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
    errors, requests = [], []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("dialog", lambda dialog: (errors.append(f"a script ran: {dialog.message}"), dialog.dismiss()))
    page.on("request", lambda request: request.url != path.as_uri() and requests.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn=yes]")
    return Visit(page, errors, requests)
