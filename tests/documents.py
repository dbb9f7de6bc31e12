"""The examples in the documentation, for tests to run."""

import re

import yaml

from tests.lab.podman import PROJECT

PREFIX = "cockpit_access_"
PAGES = sorted(str(path.relative_to(PROJECT)) for path in (*PROJECT.glob("*.md"), *PROJECT.glob("docs/**/*.md")))


def yaml_blocks(text):
    return [yaml.safe_load(block) for block in re.findall(r"(?ms)^```yaml\n(.*?)^```", text)]


def as_policy(variables):
    return {name.removeprefix(PREFIX): value for name, value in variables.items()}


def policy_under(document, heading):
    """The first example below a heading."""
    return as_policy(yaml_blocks((PROJECT / document).read_text().split(f"# {heading}\n")[1])[0])


def shell_blocks(document):
    return re.findall(r"(?ms)^```sh\n(.*?)^```", (PROJECT / document).read_text())


def shell_block(document, start):
    (found,) = (block for block in shell_blocks(document) if block.startswith(start))
    return found


def example_policy():
    return as_policy(yaml.safe_load((PROJECT / "docs/examples/inventory/group_vars/cockpit_hosts.yml").read_text()))
