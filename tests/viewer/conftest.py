import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    from browsing import missing, playwright

    if not (path := shutil.which("chromium")):
        missing("there is no browser; install chromium to test the viewer in it")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture
def new_page(browser):
    pages = []

    def make():
        page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
        page.set_default_timeout(30_000)
        page.addresses, page.errors = [], []
        page.on("request", lambda request: page.addresses.append(request.url))
        page.on("pageerror", lambda error: page.errors.append(error))
        pages.append(page)
        return page

    yield make
    for page in pages:
        page.context.close()


@pytest.fixture
def page(new_page):
    return new_page()
