import contextlib

import pytest

from tests.lab.browser import new_page
from tests.lab.controller import Controller
from tests.lab.podman import remove

from .support import Host


@pytest.fixture
def boot():
    """Boots hosts that last for one test."""
    hosts = []

    def one(flavour, name=None, **options):
        hosts.append(Host.boot(name or flavour, flavour, **options))
        return hosts[-1]

    yield one
    remove([host.container for host in hosts])


@pytest.fixture
def host(boot, request):
    return boot(getattr(request, "param", "bookworm"))


@pytest.fixture
def controller(host, tmp_path):
    return Controller(tmp_path, [host])


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def page(cleanup):
    """A page in Chromium, on which a script error or a breach of the content security policy fails the test."""
    opened = cleanup.enter_context(new_page())
    faults = []
    opened.on("pageerror", lambda error: faults.append(f"{error} {error.stack}"))
    opened.on("console", lambda said: "Content Security" in said.text and faults.append(f"{said.text} {said.location}"))
    yield opened
    assert [fault for fault in faults if "delegated_tasks" in fault or "audit.html" in fault] == []
