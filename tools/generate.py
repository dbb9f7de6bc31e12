"""make docs: write every file that follows from the policy's declarations and the modules' documentation."""

import argparse
import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import yaml

from plugins.module_utils._areas.conf import ConfOptions
from plugins.module_utils._areas.grants import Wanted
from plugins.module_utils._areas.support.application_fields import Application
from plugins.module_utils._areas.support.dropin_fields import Dropin
from plugins.module_utils._base.fields import Record
from plugins.module_utils._policy.settings import Settings

from . import reference, schema
from .declarations import AREAS, KEYS, PREFIX, VARIABLES, Json, documented, module_options

PROJECT = Path(__file__).resolve().parents[1]
NOTICE = "`make docs` writes this file from the declarations in module_utils."
LICENCE = """# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""
INDEX = '''"""What a run must know of an area without importing it.

{notice}
"""

from typing import TYPE_CHECKING, NamedTuple, Sequence

if TYPE_CHECKING:  # Ansible packs what it sees imported
    from .._areas import {names}

    PACKED = ({names})


class Entry(NamedTuple):
    keys: Sequence[str]
    follows: Sequence[str] = ()
    folders: Sequence[str] = ()
    trace: str = ""
    merges: bool = False


AREAS = {{{entries}}}
ARGUMENTS = {arguments}
'''
ROLE = {
    "short_description": "Check the policy with no host. The role's main entry point takes the same variables",
    "description": [
        "The main entry point applies one policy, and confirms it over a new connection. It gathers no facts, and"
        " registers the result of M(cockpit_fleet.access.policy) as C(cockpit_access_result).",
        "Each variable is that module's option of its name without the prefix. Any variable named"
        " C(cockpit_access_KEY__ANYTHING) is a layer, which adds to C(cockpit_access_KEY).",
        "With C(tasks_from: validate) it only reports every error that needs no host.",
    ],
}


def index() -> str:
    def entry(name: str) -> str:
        area = AREAS[name]
        traits = {"follows": area.FOLLOWS, "folders": area.FOLDERS, "trace": area.TRACE, "merges": area.MERGES}
        given = "".join(f", {trait}={value!r}" for trait, value in traits.items() if value)
        return f"{name!r}: Entry({tuple(area.declared())!r}{given}),"

    names = ", ".join(sorted(AREAS))
    return _formatted(INDEX.format(notice=NOTICE, names=names, entries="".join(map(entry, AREAS)), arguments=_spec()))


def fragments() -> str:
    def of(record: type[Record], *names: str) -> Json:
        options = module_options(record.declared(), record.argument_spec())
        return {name: options[name] for name in names or options}

    conf = of(ConfOptions)
    conf["sections"].update(type="dict", required=True)
    parts = {
        "DOCUMENTATION": of(Settings, "allow_lockout"),
        "RESTART": of(Settings, "restart"),
        "POLICY": {**module_options(KEYS, _spec()), **of(Settings, "prune", "confirm_within", "change_id")},
        "APPLICATION": of(Application),
        "SUDOERS_DROPIN": of(Dropin),
        "COCKPIT_CONF": conf,
        "GRANT": of(Wanted),
    }
    body = "\n".join(f'    {name} = r"""\n{_yaml({"options": options})}"""\n' for name, options in parts.items())
    return f"{LICENCE}# {NOTICE}\n\n\nclass ModuleDocFragment:\n{body}"


def role_spec() -> str:
    """Ansible would check `main`'s variables in a task of its own on every host, which costs half a ping."""
    options = {}
    for key, field in VARIABLES.items():
        options[PREFIX + key] = {"description": documented(field, is_nested=False)["description"], "type": "raw"}
    for name, value in yaml.safe_load((PROJECT / "roles/cockpit_access/defaults/main.yml").read_text()).items():
        options[name]["default"] = value
    return f"---\n# {NOTICE}\n" + _yaml({"argument_specs": {"validate": {**ROLE, "options": options}}})


def _spec() -> Json:
    return {key: spec for area in AREAS.values() for key, spec in area.argument_spec().items()}


def _json(data: object, indent: str = "") -> str:
    """What fits on a line stays on one."""
    flat, inner = json.dumps(data), indent + " "
    if len(indent + flat) <= 160 or not isinstance(data, dict | list):
        return flat
    if isinstance(data, list):
        return "[" + ",".join(f"\n{inner}{_json(item, inner)}" for item in data) + "]"
    return "{" + ",".join(f"\n{inner}{json.dumps(key)}: {_json(item, inner)}" for key, item in data.items()) + "}"


def _yaml(data: Json) -> str:
    class Dumper(yaml.SafeDumper):
        def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
            super().increase_indent(flow, False)

    return yaml.dump(data, Dumper=Dumper, sort_keys=False, width=100)


def _formatted(source: str) -> str:
    for job in (["check", "--select", "I", "--fix", "--quiet"], ["format"]):
        command = [sys.executable, "-m", "ruff", *job, "--stdin-filename", "plugins/module_utils/index.py"]
        source = subprocess.run(command, input=source, capture_output=True, text=True, check=True, cwd=PROJECT).stdout
    return source


# The reference comes last, since it is made from some of the others.
FILES: dict[str, Callable[[], str]] = {
    "plugins/module_utils/_policy/index.py": index,
    "plugins/doc_fragments/options.py": fragments,
    "roles/cockpit_access/meta/argument_specs.yml": role_spec,
    "docs/policy.schema.json": lambda: _json(schema.schema()) + "\n",
    "docs/reference.md": reference.page,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only fail if a file is out of date")
    check = parser.parse_args().check
    for name, make in FILES.items():
        if not check:
            (PROJECT / name).write_text(make())
        elif (PROJECT / name).read_text() != make():
            raise SystemExit(f"{name} is out of date. Run: make docs")


if __name__ == "__main__":
    main()
