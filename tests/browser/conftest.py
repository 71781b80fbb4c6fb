"""These tests drive a real browser. They run where QC_TEST_BROWSER names its program."""

import os

import pytest


@pytest.fixture(scope="module")
def browser():
    if not (program := os.environ.get("QC_TEST_BROWSER")):
        pytest.skip("QC_TEST_BROWSER is not set")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def tab(browser):
    """A page, on which no script fails and nothing is blocked by the app's own policy."""
    with browser.new_context() as context:
        context.set_default_timeout(120_000)
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on(
            "console",
            lambda said: "Content Security Policy" in said.text and faults.append(said.text),
        )
        yield page
    assert faults == []
