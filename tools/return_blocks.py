"""Write the RETURN blocks of the modules that change hosts, from return_values.yml.

These modules share most of their return values, and ansible-core 2.16 has no doc fragments for RETURN.
"""

import re

from . import releases
from .project import PROJECT, read_yaml, to_yaml

SOURCE = "tools/return_values.yml"
NOTICE = f"# `make docs` writes this block from {SOURCE}."
RETURN_BLOCK = re.compile(r'^RETURN = r""".*?^"""$', re.MULTILINE | re.DOTALL)


def module_names() -> list[str]:
    return list(read_yaml(SOURCE)["modules"])


def render_module(module: str) -> str:
    """Return the module's source with an up-to-date RETURN block."""
    declared = read_yaml(SOURCE)
    values = {}
    for name, overrides in declared["modules"][module].items():
        values[name] = {**declared["shared"].get(name, {}), **overrides}
    values = releases.with_versions(values, f"{module}.returns")

    source = (PROJECT / f"plugins/modules/{module}.py").read_text()
    before, after = RETURN_BLOCK.split(source)
    return f'{before}RETURN = r"""\n{NOTICE}\n{to_yaml(values)}"""{after}'
