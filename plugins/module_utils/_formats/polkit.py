# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write polkit rules files, and recognise those that the collection wrote.

Names enter a rules file only as JSON data, never as code. The collection cannot run JavaScript, so it trusts a file's
data only if rendering that data again gives the same text. For that reason the templates below must not change by a
single byte: the files of earlier releases would no longer be recognised.
"""

import json
import re
from typing import Any, Dict, NamedTuple, Optional, Sequence

from .._base.values import People
from . import instances, marker

PolkitRule = Dict[str, Any]  # see `make_rule`; a rule that expires also has "until", in seconds since 1970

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
# Two optional edits of RULE. Each is made only if a rule needs it, so other files stay as the first release wrote them.
WITHOUT_EXPIRY = "return grant.actions"
WITH_EXPIRY = "return Date.now() < grant.until * 1000 &&\n            grant.actions"
WITHOUT_TEMPLATES = "return grant.details[key].indexOf(action.lookup(key)) >= 0;"
WITH_TEMPLATES = rf"""var value = String(action.lookup(key));
                var template = value.replace(/@{instances.INSTANCE_NAME}(\.[a-z]+)$/, "@*$2");
                return grant.details[key].indexOf(value) >= 0 || grant.details[key].indexOf(template) >= 0;"""
# The empty lines and // comments at the start of a file, up to our marker.
LEADING_COMMENTS = re.compile(r"\A(?:(?!// " + marker.NAME + r")(?://.*)?\n)*")

LOCK_RULE = """
polkit.addRule(function (action, subject) {
    var locked = %s;
    return locked.indexOf(subject.user) >= 0 ? polkit.Result.NO : polkit.Result.NOT_HANDLED;
});
"""
# An older polkit does not tell a rule the user's id. If it cannot look up a name, it gives the id in its place.
LOCK_RULE_WITH_IDS = """
polkit.addRule(function (action, subject) {
    var locked = %s;
    var lockedIds = %s;
    function idOf(subject) {
        if (subject.uid !== undefined) {
            return subject.uid;
        }
        try {
            return Number(polkit.spawn(["/usr/bin/id", "-u", "--", subject.user]));
        } catch (error) {
            return Number(subject.user);
        }
    }
    if (locked.indexOf(subject.user) >= 0 || lockedIds.indexOf(idOf(subject)) >= 0) {
        return polkit.Result.NO;
    }
    return polkit.Result.NOT_HANDLED;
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


class Lock(NamedTuple):
    """The users whom polkit refuses everything."""

    names: Sequence[str] = ()
    uids: Sequence[int] = ()


def make_rule(people: People, actions: Sequence[str], result: str, **details: Sequence[str]) -> PolkitRule:
    """Return a rule that answers `result`, such as "auth_self", when these users or groups ask for one of the actions.

    Each of the `details`, such as `unit` or `verb`, limits the rule to requests that have one of the listed values.
    """
    return {"users": people.users, "groups": people.groups, "actions": actions, "details": details, "result": result}


def render(area: str, rules: Sequence[PolkitRule]) -> str:
    """Return the text of a rules file. The first of the rules that applies to a request decides it.

    `area` names the feature in the marker comment at the top. The script gets its code for expiry and for template
    units only if a rule needs it.
    """
    rows = ",".join("\n        " + json.dumps(rule, sort_keys=True) for rule in rules)
    script = RULE
    if any("until" in rule for rule in rules):
        script = script.replace(WITHOUT_EXPIRY, WITH_EXPIRY)
    if any(_names_template_unit(rule) for rule in rules):
        script = script.replace(WITHOUT_TEMPLATES, WITH_TEMPLATES)
    return _to_javascript_comments(marker.header(area)) + script % f"[{rows}\n    ]"


def parse(path: str, text: str) -> Sequence[PolkitRule]:
    """Return the rules of a file that `render` wrote. Return () for any other file, or if the file was edited.

    Comments that someone added above our marker do not count as an edit.
    """
    # Cut the JSON list out of the script. It is trusted only if rendering it again gives the same text.
    _before, _start, from_list = text.partition("var grants = ")
    unclosed_list, _end, _after = from_list.partition("\n    ];")
    try:
        rules: Sequence[PolkitRule] = json.loads(unclosed_list + "]")
        expected_text = render(marker.read(path, text)["area"], rules)
    except (ValueError, KeyError, TypeError):
        return ()
    if LEADING_COMMENTS.sub("", text) != expected_text:
        return ()
    return rules


def render_lock(path: str, area: str, lock: Lock) -> str:
    """Return the text of a file that denies every action to the users.

    It is a rules file, unless the path ends in .pkla. Then it is for the local authority of polkit 0.105, which knows
    only names.
    """
    is_rules_file = not path.endswith(".pkla")
    if is_rules_file and lock.uids:
        header = marker.header(area, users=lock.names, uids=lock.uids)
        return _to_javascript_comments(header) + LOCK_RULE_WITH_IDS % (json.dumps(lock.names), json.dumps(lock.uids))
    header = marker.header(area, users=lock.names)
    if is_rules_file:
        return _to_javascript_comments(header) + LOCK_RULE % json.dumps(lock.names)
    identities = []
    for name in lock.names:
        escaped_name = re.sub(r"([\\;])", r"\\\1", name)  # a backslash before each backslash and semicolon
        identities.append("unix-user:" + escaped_name)
    return header + LOCK_ENTRY % ";".join(identities)


def parse_lock(path: str, text: str) -> Optional[Lock]:
    """Return the lock in a file that `render_lock` wrote. Return None for any other file, or if it was edited."""
    file_marker = marker.read(path, text)
    lock = Lock(file_marker.get("users", ()), file_marker.get("uids", ()))
    if (lock.names or lock.uids) and render_lock(path, file_marker["area"], lock) == text:
        return lock
    return None


def _names_template_unit(rule: PolkitRule) -> bool:
    """Return True if the rule names a unit such as `worker@*.service`, which stands for every instance."""
    return any(instances.means_all_instances(unit) for unit in rule["details"].get("unit", ()))


def _to_javascript_comments(comments: str) -> str:
    """Replace the # at the start of each line by //."""
    return "".join("//" + line[1:] for line in comments.splitlines(keepends=True))
