"""Chromium, for the tasks page and the audit report."""

import contextlib
import os
import shutil

from playwright.sync_api import sync_playwright

from .hosts import PASSWORD

# Chromium may reach nothing but this machine.
ARGUMENTS = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


@contextlib.contextmanager
def new_page():
    with sync_playwright() as playwright:
        program = os.environ.get("CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program, args=ARGUMENTS)
        page = browser.new_context(ignore_https_errors=True, viewport={"width": 1200, "height": 760}).new_page()
        page.set_default_timeout(120_000)
        yield page
        browser.close()


def open_tasks(page, host, user):
    """Log in to Cockpit, and return the frame of the tasks page."""
    page.context.clear_cookies()
    page.goto("about:blank")
    page.goto(f"https://127.0.0.1:{host.web_port}/delegated_tasks")
    page.fill("#login-user-input", user)
    page.fill("#login-password-input", PASSWORD)
    page.click("#login-button")
    frame = page.frame_locator("iframe[name$='/delegated_tasks']")
    frame.locator("#nothing:visible, #applications section").first.wait_for()
    return frame
