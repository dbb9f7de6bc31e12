"""Every example in the documentation runs. Those on logins and on other engines have tests of their own."""

import json
import shutil

import pytest

from tests.documents import shell_blocks, yaml_blocks
from tests.lab.podman import PROJECT

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (PROJECT / "docs").glob("*.md"))]


def examples(page):
    found = yaml_blocks((PROJECT / page).read_text())
    if page == "docs/guide/other-logins.md":
        return found[:1]
    if page in ("docs/guide/second-factor.md", "docs/guide/listening.md"):
        return []
    # ansible-pull's play is for localhost, which here would be this machine.
    return [one for one in found if isinstance(one, dict) or one[0].get("hosts") != "localhost"]


@pytest.mark.parametrize(
    "page_name", [name for name in PAGES if examples(name) or "```sh\nansible" in (PROJECT / name).read_text()]
)
def test_examples(page_name, host, controller):
    """reference.md holds the modules' own examples."""
    before = host.snapshot()
    for example in examples(page_name):
        if isinstance(example, dict):
            controller.set_policy({}, **example)
            controller.role("cockpit_access")
        elif "hosts" in example[0]:
            (controller.folder / "play.yml").write_text(json.dumps(example, default=str))
            controller.playbook("play.yml")
        else:
            controller.tasks(example)
    assert (host.snapshot() != before) == (page_name not in ("docs/guide/adopt.md", "docs/guide/audit.md", "docs/guide/fleet.md"))

    (controller.folder / "inventory").mkdir()
    (controller.folder / "inventory/hosts.json").write_text(json.dumps(controller.inventory, default=str))
    shutil.copy(PROJECT / "docs/examples/grant-two-hours.yml", controller.folder)
    for block in shell_blocks(page_name):
        if block.startswith("ansible-playbook"):
            assert "failed=0" in controller.run("sh", "-ec", block)
