import csv
import io
import json
import time

import pytest
from ansible.parsing.dataloader import DataLoader
from ansible.template import Templar, trust_as_template

from plugins.module_utils._audit import sudo_log
from plugins.module_utils._base.errors import Refusal
from plugins.module_utils._base.values import People
from plugins.module_utils._formats import polkit
from plugins.plugin_utils import _adopted, _baseline, _report, _summary

from .imagined import ImaginedHost


def effect(change, what, name, **who):
    return {**who, "change": change, "what": what, "name": name, "via": "FILE"}


def test_a_plan_begins_with_what_a_reviewer_must_not_miss():
    effects = [
        effect("loses", "application", "db", group="ops"),
        effect("loses", "application", "db", user="ann"),
        effect("gains", "command", "/opt/wipe", group="web"),
        effect("loses", "login", "password", group="ALL"),
        effect("gains", "command", "/usr/bin/cockpit-bridge --privileged with no password", group="root team"),
        effect("gains", "root", "a shell", user="kim"),
    ]
    review = {
        "members": {"ops": ["ann"]},
        "applications": {"/opt/wipe": "site"},
        "defined": {"site": ["the unit a.service"]},
    }
    result = {"changed": True, "effects": effects, "_review": review, "restart": "done"}
    result["_warnings"] = ["X still grants it. Cure."]
    assert _summary.of_rollout({"a": result, "b": result}, check_mode=True) == [
        "2 hosts: 2 would change",
        "group root team would gain root with no password on 2 hosts",
        "user kim would gain root (a shell, by FILE) on 2 hosts",
        "everyone else would lose login on 2 hosts",
        "an application would widen: group web would gain '/opt/wipe' in site on 2 hosts",
        "the new application site allows the unit a.service on 2 hosts",
        "group ops would lose db on 2 hosts: ann",
        "warning on 2 hosts: X still grants it",
        "Cockpit would be restarted on 2 hosts, which ends its sessions",
    ]


def test_a_group_loses_what_its_members_keep():
    effect = {"group": "night", "change": "loses", "what": "application", "name": "web", "via": "/a"}
    result = {"changed": True, "effects": [effect], "_review": {"members": {"night": ["kim"]}}}

    lines = _summary.of_rollout({"web1": result}, check_mode=False)

    assert lines[1] == "group night lost web (none of its listed members does) on 1 host"


def test_a_large_rollout_is_summed_up_in_few_lines():
    effects = [effect("gains", "application", "web", group=f"team{number:02}") for number in range(50)]
    results = {f"host{number}": {"changed": True, "effects": effects} for number in range(990)}
    results.update({f"bad{number}": {"held_back": True, "msg": "No."} for number in range(9)}, last={})

    lines = _summary.of_rollout(results, check_mode=False)

    assert lines[:2] == ["1000 hosts: 990 changed, 9 failed, 1 not reached", "group team00 gained web on 990 hosts"]
    assert lines[-1] == "failed on bad0, bad1, bad2 and 6 more: No."
    assert len(lines) == 33


@pytest.mark.parametrize("name", ["=cmd()", "+1", "-1", "@SUM(A1)", " =1", "\t1"])
def test_a_name_is_no_formula_in_a_spreadsheet(name):
    packed = _report.pack(
        {"users": {}, "findings": [{"kind": "k", "severity": "low", "problem": name, "cure": 'a,"b"\nc'}]}, {}
    )
    rows = list(csv.reader(io.StringIO(_report.findings_csv(_report.Fleet({name: packed})))))
    assert rows[1:] == [["'" + name, "k", "'" + name, 'a,"b"\nc', "low"]]


def test_a_name_is_data_in_a_polkit_rule():
    grants = [polkit.grant(People([], ['"]; return "yes"; //\u2028\\']), ["a.b"], "yes")]
    text = polkit.render("area", grants)
    assert text.isascii()
    assert polkit.parse("path", text) == grants
    assert polkit.parse("path", text + "polkit.addRule(function () {});\n") == ()


def test_records_come_from_syslog_where_there_is_no_journal():
    classic = time.strftime("%b %e %H:%M:%S")
    log = f"""2020-01-01T01:00:00.5+01:00 host sudo:   old : PWD=/ ; USER=root ; COMMAND=/bin/old
{classic} host sshd[1]: john : PWD=/ ; USER=root ; COMMAND=/not/sudo
{classic} host sudo[2]: pam_unix(sudo:session): session opened for user root
{classic} host sudo[2]:  john : 3 incorrect password attempts ; TTY=pts/0 ; USER=root ; COMMAND=/bin/a ; COMMAND=b
"""
    host = ImaginedHost({"/var/log/secure": log})

    def read(since):
        return sudo_log.read(host, {"since": since, "users": None, "limit": 10}, [])["records"]

    assert [(one["user"], one["command"], one["result"]) for one in read("1h")] == [
        ("john", "/bin/a ; COMMAND=b", "refused")
    ]
    assert read("2019-12-31")[0]["time"] == "2020-01-01T00:00:00Z"
    with pytest.raises(Refusal, match="since: 'yesterday'"):
        read("yesterday")


def profile(hosts, findings=(), **users):
    empty = {"can_login": True, "applications": [], "system": [], "commands": [], "root_paths": []}
    people = {name: {**empty, **user} for name, user in users.items()}
    return {
        "hosts": hosts,
        "users": people,
        "groups": {},
        "findings": [{"kind": one, "problem": "p"} for one in findings],
    }


def told(before, after):
    return [f"{','.join(one['hosts'])} {_baseline.sentence(one)}" for one in _baseline.changes(before, after)]


ROOT = {"root_paths": [{"kind": "sudo_all", "detail": "all", "via": "FILE", "blocked_by": ""}]}


def test_what_changed_starts_with_root_and_takes_no_silence_for_a_loss():
    before = [profile(["a", "b", "down", "old"], ann={"applications": ["web"]}, bob=ROOT, cy={})]
    after = [
        profile(["a", "b", "new"], ["drift"], ann=ROOT, bob={}, cy={"can_login": None}),
        profile(["down"], ["not_audited"]),
    ]
    assert told(before, after) == [
        "a,b ann gains root: all (FILE)",
        "new ann has root, which may be new: all (FILE)",
        "a,b bob loses root: all (FILE)",
        "new new host: It is new.",
        "down unknown host: It gave no answer now.",
        "old gone host: It is not in this audit.",
        "a,b cy unknown login",
        "a,b ann loses application: web",
        "a,b new finding drift: p",
    ]


def test_a_baseline_in_format_1_shows_no_change_of_wording_as_one_of_access(tmp_path):
    old = {"can_login": True, "login_refusal": "", "applications": [], "system": []}
    users = {
        "ann": {**old, "root_paths": [{"kind": "sudo_all", "detail": "in other words"}]},
        "bob": {**old, "root_paths": []},
    }
    report = {
        "format": 1,
        "made": "then",
        "profiles": [{"hosts": ["a"], "users": users, "findings": [], "not_judged": [], "drift": None}],
    }
    (tmp_path / "audit.json").write_text(json.dumps(report))
    assert told(_baseline.read(str(tmp_path / "audit.json"))["profiles"], [profile(["a"], ann=ROOT, bob=ROOT)]) == [
        "a bob gains root"
    ]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (None, "cannot be read"),
        ("[]", "not a whole"),
        ('{"format": 2, "profiles": [{}]}', "not a whole"),
        ('{"format": 9}', "Upgrade"),
    ],
)
def test_a_bad_baseline_is_refused_by_name(tmp_path, text, problem):
    if text:
        (tmp_path / "audit.json").write_text(text)
    with pytest.raises(Refusal, match=f"cockpit_audit_baseline: .*{problem}"):
        _baseline.read(str(tmp_path / "audit.json"))


def test_the_plan_shows_a_grants_end_and_reason():
    grant = {
        "name": "g",
        "users": ["kim"],
        "groups": ["ops"],
        "applications": ["db"],
        "login": True,
        "superuser": False,
    }
    grant.update(until="2027-01-15T18:00:00Z", reason="CHG-1", changed=True, ended=False)
    result = {"changed": True, "grants": [grant, {**grant, "name": "h", "changed": False}], "ended_sessions": ["lee"]}
    assert _summary.of_rollout({"a": result}, check_mode=True)[1:] == [
        "the grant g (CHG-1) gives login, db to kim, group ops until 2027-01-15T18:00:00Z on 1 host",
        "the sessions of lee would end on 1 host",
    ]


@pytest.mark.parametrize(
    "text", ["a\tb \n\n  c\n", "\tled\n", "{{ x }}\n", "é {% y\n", "yes", "1:30", "0750", "a\x85b\n", "#jinja2: a"]
)
def test_adopted_text_is_read_back_as_it_was_and_is_no_template(text):
    written = _adopted.files({"a": {"policy": {"sudoers": {text: {"content": text}}}}}, ["a"])["group_vars/all.yml"]
    read = Templar(DataLoader()).template(DataLoader().load(trust_as_template(written)))
    assert read == {"cockpit_access_sudoers": {text: {"content": text}}}
