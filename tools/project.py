"""Names and paths that the tools share."""

from pathlib import Path
from typing import Any

import yaml

Json = dict[str, Any]

PROJECT = Path(__file__).resolve().parents[1]
COLLECTION = "cockpit_fleet.access"
PRIVATE_MODULES = ("playbook_step",)
GENERATED_NOTICE = "`make docs` writes this file from the declarations in module_utils."
LICENCE_HEADER = """# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""


class IndentedDumper(yaml.SafeDumper):
    """Writes YAML as yamllint wants it, with lists indented under their key, and with no anchors."""

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)

    def ignore_aliases(self, data: object) -> bool:
        return True


def to_yaml(data: Json) -> str:
    return yaml.dump(data, Dumper=IndentedDumper, sort_keys=False, width=100)


def read_yaml(path: str | Path) -> Json:
    """Read a YAML mapping. A relative path starts at the project's root."""
    data: Json = yaml.safe_load((PROJECT / path).read_text())
    return data


def current_version() -> str:
    return str(read_yaml("galaxy.yml")["version"])
