"""polkit rules files. Users' names enter only as JSON data, never as code."""

import json
import re
from typing import Any, Dict, Sequence

from .._base.values import People
from . import marker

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


def grant(people: People, actions: Sequence[str], result: str, **details: Sequence[str]) -> Grant:
    return {"users": people.users, "groups": people.groups, "actions": actions, "details": details, "result": result}


def render(area: str, grants: Sequence[Grant]) -> str:
    """The first grant that applies decides."""
    header = "".join("//" + line[1:] for line in marker.header(area).splitlines(keepends=True))
    rows = ",".join("\n        " + json.dumps(one, sort_keys=True) for one in grants)
    return header + RULE % f"[{rows}\n    ]"


def parse(path: str, text: str) -> Sequence[Grant]:
    """The grants of a file that `render` wrote; none for any other file."""
    data = text.partition("var grants = ")[2].partition("\n    ];")[0]
    try:
        grants: Sequence[Grant] = json.loads(data + "]")
        return grants if render(marker.read(path, text)["area"], grants) == _without_preface(text) else ()
    except (ValueError, KeyError):
        return ()


def _without_preface(text: str) -> str:
    """Comments above our marker change nothing."""
    return re.sub(r"\A(?:(?!// " + marker.NAME + r")(?://.*)?\n)*", "", text)
