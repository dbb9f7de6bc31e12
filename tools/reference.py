"""Write docs/reference.md from the modules' documentation and the roles' argument specs."""

import argparse
import json
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

Json = dict[str, Any]

PROJECT = Path(__file__).resolve().parents[1]
TARGET = PROJECT / "docs" / "reference.md"
COLLECTION = "cockpit_fleet.access"
INTRODUCTION = """# Reference

`make docs` writes this page from the modules and the roles' argument specs. [The policy](policy.md) explains how the
keys behave together.
"""


def prose(description: str | list[str]) -> str:
    text = description if isinstance(description, str) else " ".join(description)
    text = re.sub(r"\bO\(([\w.]+)#module:(\w+)\)", r"`\2` of M(\1)", text)
    text = re.sub(rf"\bM\({COLLECTION}\.(\w+)\)", r"[`\1`](#\1)", text)
    text = re.sub(r"\bB\(([^)]*)\)", r"**\1**", text)
    return re.sub(r"\b(?:C|V|O|RV)\(([^)]*)\)", r"`\1`", text)


def rows(entries: Json, prefix: str = "") -> Iterator[str]:
    for name, entry in entries.items():
        notes = ["Required."] if entry.get("required") else []
        notes += [f"One of {', '.join(f'`{choice}`' for choice in entry['choices'])}."] if "choices" in entry else []
        notes += [f"Default: `{json.dumps(entry['default'])}`."] if "default" in entry else []
        notes += [f"Returned {prose(entry['returned'])}."] if entry.get("returned", "success") != "success" else []
        if not name.startswith("_"):
            yield f"| `{prefix}{name}` | {entry['type']} | {' '.join([prose(entry['description']), *notes])} |"
        yield from rows(entry.get("contains", {}), f"{prefix}{name}[].")


def table(heading: str, entries: Json) -> str:
    return "\n".join([f"| {heading} | Type | Meaning |", "|---|---|---|", *rows(entries)])


def modules() -> Iterator[str]:
    names = sorted(
        (path.stem for path in (PROJECT / "plugins/modules").glob("*.py")), key=lambda name: (name != "policy", name)
    )
    command = ["ansible-doc", "--json", *(f"{COLLECTION}.{name}" for name in names)]
    documented = json.loads(subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=True).stdout)
    for name in names:
        module = documented[f"{COLLECTION}.{name}"]
        yield f"### {name}\n\n{module['doc']['short_description']}. {prose(module['doc']['description'])}"
        yield table("Option", module["doc"]["options"])
        yield table("Return value", module["return"])
        yield f"```yaml\n{module['examples'].strip()}\n```"


def roles() -> Iterator[str]:
    for path in sorted(PROJECT.glob("roles/*/meta/argument_specs.yml")):
        spec = yaml.safe_load(path.read_text())["argument_specs"]["main"]
        yield f"### {path.parents[1].name}\n\n{spec['short_description']}. {prose(spec['description'])}"
        yield table("Variable", spec["options"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only fail if the page is out of date")
    text = "\n\n".join([INTRODUCTION.strip(), "## Modules", *modules(), "## Roles", *roles()]) + "\n"
    if not parser.parse_args().check:
        TARGET.write_text(text)
    elif TARGET.read_text() != text:
        raise SystemExit("docs/reference.md is out of date. Run: make docs")


if __name__ == "__main__":
    main()
