"""docs/reference.md, made from the modules' documentation and the roles' argument specs."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from plugins.module_utils._base.fields import MapOf

from .declarations import KEYS, unwrapped
from .markup import COLLECTION, prose

Json = dict[str, Any]

PROJECT = Path(__file__).resolve().parents[1]
NAMED = [key for key, field in KEYS.items() if isinstance(unwrapped(field), MapOf)]
# What would stand here a second time.
SAME_AS = {
    "conf": "`sections` of [`cockpit_conf`](#cockpit_conf)",
    "applications": "the options of [`application`](#application), under each name",
    "grants": "the options of [`grant`](#grant), under each name",
    "sudoers": "the options of [`sudoers_dropin`](#sudoers_dropin) with its `state`, under each name",
    **{f"sections.{scheme}": "under `basic`" for scheme in ("negotiate", "tls-cert", "bearer")},
}
INTRODUCTION = """# Reference

`make docs` writes this page from the modules and the roles' argument specs. [The policy](policy.md) explains how the
keys behave together, and [the glossary](glossary.md) has our terms.
"""


def rows(entries: Json, prefix: str = "") -> Iterator[str]:
    for name, entry in entries.items():
        notes = ["Required."] if entry.get("required") else []
        notes += [f"One of {', '.join(f'`{choice}`' for choice in entry['choices'])}."] if "choices" in entry else []
        notes += [f"Default: `{json.dumps(entry['default'])}`."] if "default" in entry else []
        notes += [f"Returned {prose(entry['returned'])}."] if entry.get("returned", "success") != "success" else []
        if not name.startswith("_"):
            yield f"| `{prefix}{name}` | {entry['type']} | {' '.join([prose(entry['description']), *notes])} |"
        yield from rows(entry.get("contains", {}), f"{prefix}{name}[].")
        place = prefix + name
        if place in SAME_AS:
            yield f"| `{place}.*` | | As {SAME_AS[place]}. |"
        elif not name.startswith("_"):
            yield from rows(entry.get("suboptions", {}), f"{place}{'.NAME' if place in NAMED else ''}.")


def table(heading: str, entries: Json, of_policy: Json | None = None) -> str:
    """What `policy` has too is only named."""
    shared = [name for name, entry in entries.items() if _is_same(name, entry, of_policy or {})]
    lines = list(rows({name: entry for name, entry in entries.items() if name not in shared}))
    if shared:
        lines.append(f"| {', '.join(f'`{name}`' for name in shared)} | | As in [`policy`](#policy). |")
    return "\n".join([f"| {heading} | Type | Meaning |", "|---|---|---|", *lines])


def _is_same(name: str, entry: Json, of_policy: Json) -> bool:
    description = entry["description"]
    return description == of_policy.get(name, {}).get("description") or f"policy#module:{name})" in description


def modules() -> Iterator[str]:
    names = sorted(
        (path.stem for path in (PROJECT / "plugins/modules").glob("[!_]*.py")),
        key=lambda name: (name != "policy", name),
    )
    command = ["ansible-doc", "--json", *(f"{COLLECTION}.{name}" for name in names)]
    documented = json.loads(subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=True).stdout)
    needs = documented[f"{COLLECTION}.policy"]["doc"]["requirements"]
    yield f"On the host they need: {'; '.join(needs)}. The two that only read need just the first."
    for name in names:
        module = documented[f"{COLLECTION}.{name}"]
        policy = None if name == "policy" else documented[f"{COLLECTION}.policy"]
        yield f"### {name}\n\n{module['doc']['short_description']}. {prose(module['doc']['description'])}"
        yield table("Option", module["doc"]["options"], policy and policy["doc"]["options"])
        yield table("Return value", module["return"], policy and policy["return"])
        yield f"```yaml\n{module['examples'].strip()}\n```"


def roles() -> Iterator[str]:
    for path in sorted(PROJECT.glob("roles/*/meta/argument_specs.yml")):
        ((entry_point, spec),) = yaml.safe_load(path.read_text())["argument_specs"].items()
        yield f"### {path.parents[1].name}"
        if entry_point == "main":
            yield f"{spec['short_description']}. {prose(spec['description'])}"
            yield table("Variable", spec["options"])
        else:  # its variables are the policy's options
            yield prose(spec["description"])
            yield "The variables are " + ", ".join(f"`{name}`" for name in spec["options"]) + "."
            yield from (
                f"`{name}` is {one['default']} by default." for name, one in spec["options"].items() if "default" in one
            )


def page() -> str:
    return "\n\n".join([INTRODUCTION.strip(), "## Modules", *modules(), "## Roles", *roles()]) + "\n"
