"""Write docs/reference.md from the modules' documentation and the roles' argument specs."""

import json
from collections.abc import Iterable

from . import declarations, documentation
from .markup import to_markdown
from .project import Json

INTRODUCTION = """# Reference

`make docs` writes this page from the modules and the roles' argument specs. [The policy](policy.md) explains how the
keys behave together, and [the glossary](glossary.md) has our terms."""
PLAYBOOKS = """## Playbooks

Run each as `cockpit_fleet.access.NAME`. All take `--limit`, and [`cockpit_access_hosts`](guide/fleet.md#waves).

| Playbook | Does | Variables |
|---|---|---|
| [`validate`](guide/pull-requests.md) | Checks the policy, with no host | The policy |
| [`rollout`](guide/fleet.md) | Applies the policy in waves | The policy, `cockpit_access_waves` |
| [`rollback`](guide/fleet.md) | Undoes a change | `cockpit_access_` and `change_id`, `allow_lockout` or `restart` |
| [`audit`](guide/audit.md) | Reports who can do what | Those of [`cockpit_audit`](#cockpit_audit) |
| [`adopt`](guide/adopt.md) | Writes what the hosts have as a policy | `cockpit_access_adopt_dest` |
| [`grant`](guide/temporary-access.md#just-in-time) | Gives access for a limited time | `cockpit_grant_` and `name`, \
`users`, `groups`, `applications`, `login`, `superuser`, `sudo`, `reason`, `duration` or `until` |
| [`revoke`](guide/temporary-access.md#just-in-time) | Ends a grant now | `cockpit_grant_name` |
| [`lock`](guide/leavers.md) | Locks users out, and ends their sessions | `cockpit_access_lock` |
| [`unlock`](guide/leavers.md#lifting-a-lock) | Lifts such a lock | `cockpit_access_unlock` |"""
# Options whose suboptions are listed elsewhere on the page.
LISTED_ELSEWHERE = {
    "conf": "`sections` of [`cockpit_conf`](#cockpit_conf)",
    "applications": "the options of [`application`](#application), under each name",
    "grants": "the options of [`grant`](#grant), under each name",
    "sudoers": "the options of [`sudoers_dropin`](#sudoers_dropin) with its `state`, under each name",
    "sections.negotiate": "under `basic`",
    "sections.tls-cert": "under `basic`",
    "sections.bearer": "under `basic`",
}


def render() -> str:
    modules = documentation.modules()
    policy = modules["policy"]
    requirements = "; ".join(policy["doc"]["requirements"])

    paragraphs = [INTRODUCTION, "## Modules"]
    paragraphs.append(f"On the host they need: {requirements}. The two that only read need just the first.")
    paragraphs += _module_section("policy", policy, policy_options={}, policy_returns={})
    for name, module in modules.items():
        if name != "policy":
            paragraphs += _module_section(name, module, policy["doc"]["options"], policy["return"])

    paragraphs.append("## Roles")
    for name, spec in documentation.roles().items():
        paragraphs.append(f"### {name}")
        if name == "cockpit_access":
            paragraphs += _policy_role_section(spec)
        else:
            paragraphs.append(_summary(spec))
            paragraphs.append(_table("Variable", spec["options"], policy_entries={}))
    paragraphs.append(PLAYBOOKS)
    return "\n\n".join(paragraphs) + "\n"


def _module_section(name: str, module: Json, policy_options: Json, policy_returns: Json) -> list[str]:
    return [
        f"### {name}",
        _summary(module["doc"]),
        _table("Option", module["doc"]["options"], policy_options),
        _table("Return value", module["return"], policy_returns),
        f"```yaml\n{module['examples'].strip()}\n```",
    ]


def _policy_role_section(spec: Json) -> list[str]:
    """List the role's variables by name only, because they are the options of the policy module."""
    paragraphs = [to_markdown(spec["description"]), f"The variables are {_code_list(spec['options'])}."]
    for name, option in spec["options"].items():
        if "default" in option:
            paragraphs.append(f"`{name}` is {option['default']} by default.")
    return paragraphs


def _summary(doc: Json) -> str:
    return f"{doc['short_description']}. {to_markdown(doc['description'])}"


def _table(heading: str, entries: Json, policy_entries: Json) -> str:
    """Return a table of options or return values. Those that the policy module also has share the last row."""
    lines = [f"| {heading} | Type | Meaning |", "|---|---|---|"]
    shared_names = []
    for name, entry in entries.items():
        if _is_same_as_in_policy(name, entry, policy_entries):
            shared_names.append(name)
        else:
            lines += _rows(name, entry)
    if shared_names:
        lines.append(f"| {_code_list(shared_names)} | | As in [`policy`](#policy). |")
    return "\n".join(lines)


def _is_same_as_in_policy(name: str, entry: Json, policy_entries: Json) -> bool:
    if name not in policy_entries:
        return False
    description = entry["description"]
    return description == policy_entries[name]["description"] or f"policy#module:{name})" in description


def _rows(path: str, entry: Json) -> list[str]:
    """Return the row of one option or return value, followed by the rows of what it contains."""
    if path.startswith("_"):
        return []
    rows = [f"| `{path}` | {entry['type']} | {_meaning(entry)} |"]
    for name, value in entry.get("contains", {}).items():
        rows += _rows(f"{path}[].{name}", value)
    if path in LISTED_ELSEWHERE:
        rows.append(f"| `{path}.*` | | As {LISTED_ELSEWHERE[path]}. |")
        return rows

    parent = path
    policy_key = declarations.policy_keys().get(path)
    if policy_key and declarations.has_named_entries(policy_key):
        parent = f"{path}.NAME"
    for name, suboption in entry.get("suboptions", {}).items():
        rows += _rows(f"{parent}.{name}", suboption)
    return rows


def _meaning(entry: Json) -> str:
    sentences = [to_markdown(entry["description"])]
    if entry.get("required"):
        sentences.append("Required.")
    if "choices" in entry:
        sentences.append(f"One of {_code_list(entry['choices'])}.")
    if "default" in entry:
        sentences.append(f"Default: `{json.dumps(entry['default'])}`.")
    if entry.get("returned", "success") != "success":
        sentences.append(f"Returned {to_markdown(entry['returned'])}.")
    return " ".join(sentences)


def _code_list(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
