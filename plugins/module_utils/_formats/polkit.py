"""polkit rules files. Users' names enter only as JSON data, never as code."""

import json
import re
from typing import Any, Dict, Sequence

from .._base.values import People
from . import instances, marker

Grant = Dict[str, Any]

# From systemd 257, creating a transient unit asks with the same unit and verb as starting the
# installed one. Only the message tells them apart, and a transient unit runs any command as root.
RULE = """
polkit.addRule(function (action, subject) {
    var grants = %s;
    function applies(grant) {
        return grant.actions.indexOf(action.id) >= 0 &&
            Object.keys(grant.details).every(function (key) {
                return grant.details[key].indexOf(action.lookup(key)) >= 0;
            }) &&
            !(grant.details.unit && /transient/.test(action.lookup("polkit.message"))) &&
            (grant.users.indexOf(subject.user) >= 0 ||
                grant.groups.some(function (group) { return subject.isInGroup(group); }));
    }
    var found = grants.filter(applies);
    return found.length ? found[0].result : polkit.Result.NOT_HANDLED;
});
"""
# Only a rule whose grants need one of these changes differs from the first release's.
FOR_ENDS = ("return grant.actions", "return Date.now() < grant.until * 1000 &&\n            grant.actions")
FOR_TEMPLATES = (
    "return grant.details[key].indexOf(action.lookup(key)) >= 0;",
    rf"""var value = String(action.lookup(key));
                var template = value.replace(/@{instances.ANY}(\.[a-z]+)$/, "@*$2");
                return grant.details[key].indexOf(value) >= 0 || grant.details[key].indexOf(template) >= 0;""",
)
LOCK_RULE = """
polkit.addRule(function (action, subject) {
    var locked = %s;
    return locked.indexOf(subject.user) >= 0 ? polkit.Result.NO : polkit.Result.NOT_HANDLED;
});
"""
LOCK_ENTRY = """
[Locked users]
Identity=%s
Action=*
ResultAny=no
ResultInactive=no
ResultActive=no
"""


def grant(people: People, actions: Sequence[str], result: str, **details: Sequence[str]) -> Grant:
    return {"users": people.users, "groups": people.groups, "actions": actions, "details": details, "result": result}


def render(area: str, grants: Sequence[Grant]) -> str:
    """The first grant that applies decides."""
    rows = ",".join("\n        " + json.dumps(one, sort_keys=True) for one in grants)
    rule = RULE.replace(*FOR_ENDS) if any("until" in one for one in grants) else RULE
    if any(instances.is_template(unit) for one in grants for unit in one["details"].get("unit", ())):
        rule = rule.replace(*FOR_TEMPLATES)
    return _as_script(marker.header(area)) + rule % f"[{rows}\n    ]"


def render_lock(path: str, area: str, users: Sequence[str]) -> str:
    """As a rule, or for polkit 0.105 as an entry of its local authority."""
    header = marker.header(area, users=users)
    if path.endswith(".pkla"):
        return header + LOCK_ENTRY % ";".join("unix-user:" + re.sub(r"([\\;])", r"\\\1", name) for name in users)
    return _as_script(header) + LOCK_RULE % json.dumps(users)


def parse_lock(path: str, text: str) -> Sequence[str]:
    """The users of a file that `render_lock` wrote; none for any other file."""
    mark = marker.read(path, text)
    users: Sequence[str] = mark.get("users", ())
    return users if users and render_lock(path, mark["area"], users) == text else ()


def parse(path: str, text: str) -> Sequence[Grant]:
    """The grants of a file that `render` wrote; none for any other file."""
    data = text.partition("var grants = ")[2].partition("\n    ];")[0]
    try:
        grants: Sequence[Grant] = json.loads(data + "]")
        return grants if render(marker.read(path, text)["area"], grants) == _without_preface(text) else ()
    except (ValueError, KeyError, TypeError):
        return ()


def _as_script(comments: str) -> str:
    return "".join("//" + line[1:] for line in comments.splitlines(keepends=True))


def _without_preface(text: str) -> str:
    """Comments above our marker change nothing."""
    return re.sub(r"\A(?:(?!// " + marker.NAME + r")(?://.*)?\n)*", "", text)
