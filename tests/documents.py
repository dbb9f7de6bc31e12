"""The examples in the documentation, for tests to run."""

import re
from typing import NamedTuple

import yaml

from tests.lab.podman import PROJECT

PREFIX = "cockpit_access_"
PAGES = sorted(str(path.relative_to(PROJECT)) for path in (*PROJECT.glob("*.md"), *PROJECT.glob("docs/**/*.md")))


class Block(NamedTuple):
    heading: str
    language: str
    text: str


def blocks(page, *languages):
    heading, found = "", []
    for match in re.finditer(r"(?ms)^```(\w+)\n(.*?)^```|^#+ ([^\n]*)", (PROJECT / page).read_text()):
        heading = match[3] or heading
        if match[1] in languages:
            found.append(Block(heading, match[1], match[2]))
    return found


def yaml_blocks(page, heading=None):
    return [yaml.safe_load(block.text) for block in blocks(page, "yaml") if heading in (None, block.heading)]


def as_policy(variables):
    return {name.removeprefix(PREFIX): value for name, value in variables.items()}


def policy_under(page, heading, index=0):
    return as_policy(yaml_blocks(page, heading)[index])


def shell_block(page, start):
    (found,) = (block.text for block in blocks(page, "sh") if block.text.startswith(start))
    return found


def example_policy():
    return as_policy(yaml.safe_load((PROJECT / "docs/examples/inventory/group_vars/cockpit_hosts.yml").read_text()))
