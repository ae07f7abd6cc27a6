import fcntl
import shutil
from contextlib import ExitStack, contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.greensplit.report.street import make_study

QUIET = "--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"


@pytest.fixture(scope="session")
def study(tmp_path_factory, worker_id):
    """The workers share it, so no test may change it."""
    base = tmp_path_factory.getbasetemp()
    (folder := (base if worker_id == "master" else base.parent) / "pages").mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "printed.txt").exists():
            make_study(folder)
    return folder / "study"


@pytest.fixture(scope="package")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert program, "The pages' tests need Chromium: apt-get install chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@contextmanager
def _watched(browser, path, width, height):
    troubles = []
    with browser.new_context(viewport={"width": width, "height": height}, offline=True) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type in ("error", "warning") and troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.is_navigation_request() or troubles.append(request.url[:200]))
        page.goto(path.as_uri())
        yield page
        assert page.url.startswith("file:")
    assert troubles == []


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if that logs an error, opens a dialog, or asks for anything but a page."""
    with ExitStack() as stack:
        yield lambda path, width=1280, height=800: stack.enter_context(_watched(browser, path, width, height))
