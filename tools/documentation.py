"""Read the documentation of the public modules and the roles, as users see it."""

import functools
import json
import subprocess

from .project import COLLECTION, PRIVATE_MODULES, PROJECT, Json, read_yaml


@functools.cache
def modules() -> dict[str, Json]:
    """Return what ansible-doc says about each public module, by name.

    The answer is cached, so call this only after the doc fragments and the RETURN blocks have been written.
    """
    full_names = {}
    for path in sorted(PROJECT.glob("plugins/modules/*.py")):
        if path.stem not in PRIVATE_MODULES:
            full_names[path.stem] = f"{COLLECTION}.{path.stem}"
    command = ["ansible-doc", "--json", *full_names.values()]
    output = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, check=True).stdout
    documents = json.loads(output)
    return {name: documents[full_name] for name, full_name in full_names.items()}


def roles() -> dict[str, Json]:
    """Return the argument spec of each role's only entry point, by the role's name."""
    specs = {}
    for path in sorted(PROJECT.glob("roles/*/meta/argument_specs.yml")):
        role = path.parents[1].name
        (specs[role],) = read_yaml(path)["argument_specs"].values()
    return specs
