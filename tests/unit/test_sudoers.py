import json
import re
import shlex
import subprocess

import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from plugins.module_utils._access import danger
from plugins.module_utils._base.errors import Refusal
from plugins.module_utils._formats import sudoers_reader
from plugins.module_utils._formats.sudoers_writer import Command, read_command
from plugins.module_utils._host.sudo import catalog

from .imagined import ImaginedHost

PERMS = "/etc/sudoers.d/55_nsapi_perms"
WEB = {"web": {"commands": "/opt/web"}}


def application(**fields):
    return {"applications": {"app": fields}}


def rule(**fields):
    return {"sudoers": {"60_x": {"rules": {"users": "a", "commands": "/opt/x", **fields}}}}


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"sudoers": {"ops.conf": {"content": "#"}}}, "'ops.conf' is a name that sudo skips"),
        ({"sudoers": {"ops~": {"content": "#"}}}, "sudo skips"),
        ({"sudoers": {"a/b": {"content": "#"}}}, "cannot name a drop-in"),
        ({"sudoers": {"55_nsapi_perms": {"content": "#"}}}, "another key"),
        ({"sudoers": {"60_x": {"rule": []}}}, "Did you mean 'rules'?"),
        ({"sudoers": {"60_x": {"defaults": "a, b=c"}}}, "is not one setting"),
        ({"sudoers": {"60_x": {"content": "#" * 2**21}}}, "at most"),
        (rule(users="ALL"), "not everyone"),
        (rule(users="%wheel"), "names a group"),
        (rule(users="+netgroup"), "not a user or group name"),
        (rule(users=[True]), "quote it"),
        (rule(users=["a"] * 10001), "the limit is 10000"),
        (rule(nopasswd="sometimes"), "sudoers.60_x.rules[0].nopasswd: 'sometimes'"),
        (application(commands="systemctl restart x"), "not an absolute path"),
        (application(commands="/bin/cat /var/log/*"), "holds a wildcard"),
        (application(commands="/opt/x '*'"), "holds a wildcard"),
        (application(commands="/opt/x * a"), "holds a wildcard"),
        (application(commands="/opt/bin/"), "not a plain path"),
        (application(commands="/opt/../bin/sh"), "not a plain path"),
        (application(commands="/opt/x ''"), "empty or padded"),
        (application(commands="/opt/x 'a"), "unclosed quote"),
        (application(services="nginx*"), "one systemd unit"),
        (application(services="debug-shell"), "root shell"),
        (application(), "allows nothing"),
        ({"applications": {"a-b": WEB["web"], "A_b": WEB["web"]}}, "both would be NSAPI_A_B"),
        ({"applications": {"admins": WEB["web"]}}, "reserves"),
        ({"applications": {"system-dns": WEB["web"]}}, "reserves"),
        ({"applications": {"a.b": WEB["web"]}}, "cannot name an application"),
        ({"applications": WEB, "delegations": {"g": "wbe"}}, "delegations.g: 'wbe'"),
        ({"applications": WEB, "delegations": {"a|b": "web"}}, "not a user or group name"),
        ({"reauthorize": {"polkit": {"actions": "a.b", "users": "a"}}}, "no polkit"),
        ({"applications": WEB, "delegations": {False: "web"}}, "Quote the key"),
        ({"hidden_pages": "termnial"}, "Did you mean 'terminal'?"),
        ({"command_roles": {"c": {"program": "/usr/bin/python3.11", "allow": {}}}}, "is an interpreter"),
    ],
)
def test_refusals(policy, message):
    assert message in ImaginedHost().refusal(**policy)


def test_nethservers_names():
    host = ImaginedHost()
    host.apply(applications={"nethserver-samba": {"commands": "/opt/a *"}})
    assert host.stored("/etc/sudoers.d/50_nsapi_nethserver_samba").splitlines()[2:] == [
        "Cmnd_Alias NSAPI_NETHSERVER_SAMBA = \\",
        "    /opt/a",
        "Defaults!NSAPI_NETHSERVER_SAMBA !requiretty",
    ]


@pytest.mark.parametrize(
    "delegations",
    [
        {"%wheel": "web", 1000: ["web"]},
        " wheel : web , 1000:web ,",
        {"wheel": ["web", "web"], "1000": "web", "none": None},
    ],
)
def test_yaml_habits_give_the_same_grants(delegations):
    host = ImaginedHost()
    host.apply(applications=WEB, delegations=delegations)
    assert host.stored(PERMS).splitlines()[2:] == ["%wheel ALL=NOPASSWD: NSAPI_WEB", '"%1000" ALL=NOPASSWD: NSAPI_WEB']


def test_aliases_exist_before_they_are_used_and_revocations_come_first():
    host = ImaginedHost()
    host.apply(applications={**WEB, "old": WEB["web"]}, delegations="stays:web,goes:web:old")

    steps = host.apply(applications={"web": {"commands": "/opt/wider"}}, delegations="stays:web,new:web").written

    names = [step.after.path.rpartition("/")[2] for step in steps]
    assert names == ["55_nsapi_perms", "50_nsapi_web", "configuration", "55_nsapi_perms", "50_nsapi_old"]
    assert catalog.holders_in(host, steps[0].after.content.decode()) == {"%stays": {"NSAPI_WEB"}}


def test_a_removed_application_cannot_stay_delegated_but_a_skipped_one_can():
    host = ImaginedHost()
    host.apply(applications={**WEB, "mail": {"api_dir": "/missing"}}, delegations="g:web:mail")
    assert not host.apply(delegations="g:web:mail").paths
    assert "'web' is no application" in host.refusal(applications={}, delegations="g:web")


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("/bin/bash -c true", "shell"),
        ("/usr/bin/vim.basic /etc/motd", "editor"),
        ("/usr/bin/less /var/log/x", "pager"),
        ("/usr/bin/systemctl *", "free arguments"),
        ("/usr/bin/systemctl restart *", "free arguments"),
        ("/usr/bin/systemctl status nginx", "--no-pager"),
        ("/usr/bin/systemctl edit nginx", "editor"),
        ("/usr/bin/journalctl -u nginx", "--no-pager"),
        ("/usr/bin/env A=1 bash", "shell"),
        ("/usr/bin/passwd", "root's password"),
        ("/usr/bin/crontab -e", "any program"),
        ("/usr/bin/systemd-run --shell", "shell"),
        ("/usr/bin/tee -a /etc/sudoers.d/x", "grants root"),
        ("/usr/bin/passwd kiosk", None),
        ("/usr/bin/cp *", "any file"),
        ("/usr/bin/systemctl restart nginx", None),
        ("/usr/bin/restic snapshots *", None),
        ("/opt/app/install *", None),
        ("/usr/bin/cp /srv/a /srv/b", None),
    ],
)
def test_what_amounts_to_root(command, reason):
    found = danger.reason(ImaginedHost(), read_command("command", command), lambda _path: "")
    assert reason in found if reason else not found


def test_the_reader_follows_the_grammar():
    text = """
    Cmnd_Alias A = /bin/a x\\,y, \\
        /bin/b ^(c{1,2}|d:e)$ : B = A # C = /bin/c
    Defaults:OPS,"%a b" !lecture
    #1000, !"%a b" web1, HOSTS = (root : TARGETS) CWD=/tmp NOPASSWD:SETENV: !B, sha256:00ff /bin/d : web2 = ALL
#includedir /etc/more\\ rules
    """
    first, second, defaults, grant, include = sudoers_reader.parse(text)
    assert (first.name, first.commands, second.uses) == (
        "A",
        ["/bin/a x\\,y", "/bin/b ^(c{1,2}|d:e)$"],
        [("Cmnd", "A")],
    )
    assert (defaults.name, defaults.uses) == ("!lecture", [("User", "OPS")])
    assert (grant.who, grant.commands) == (["#1000", '!"%a b"'], ["!B", "/bin/d", "ALL"])
    assert grant.uses == [("Host", "HOSTS"), ("Runas", "TARGETS"), ("Cmnd", "B")]
    assert (include.kind, include.name, include.line) == ("includedir", "/etc/more rules", 6)


def test_a_damaged_marker_is_repaired():
    host = ImaginedHost()
    host.apply(applications=WEB)
    path = "/etc/sudoers.d/50_nsapi_web"
    right = host.disk[path]
    host.disk[path] = right._replace(content=right.content.replace(b'"name"', b'"nome"'))
    host.apply(applications=WEB)
    assert host.disk[path] == right


def test_several_aliases_on_one_line():
    assert [(one.name, one.who) for one in sudoers_reader.parse("User_Alias A = a, %:b:B = c")] == [
        ("A", ["a", "%:b"]),
        ("B", ["c"]),
    ]


def test_a_dropin_with_aliases_comes_first_and_goes_last():
    host = ImaginedHost()
    sudoers = {
        "50_unrelated": {"content": "#"},
        "60_rule": {"content": "a ALL=/opt/, !NO"},
        "55_alias": {"content": "Cmnd_Alias NO = /opt/x"},
    }
    assert host.apply(sudoers=sudoers).written[0].after.path.endswith("55_alias")
    assert host.apply(sudoers={}).written[-1].after.path.endswith("55_alias")


def test_a_time_out_that_sudo_reads_later_is_pointed_out():
    setting, include = "Defaults timestamp_timeout=60\n", "@includedir /etc/sudoers.d\n"
    warnings = [
        ImaginedHost({"/etc/sudoers": text}).apply(reauthorize={"sudo_timeout": 1}).warnings
        for text in (setting + include, include + setting)
    ]
    assert ["/etc/sudoers also sets" in one for one in warnings] == [False, True]


def as_sudo_parses(text):
    judged = subprocess.run(["cvtsudoers", "-f", "json"], input=text.encode(), capture_output=True, check=False)
    assert judged.returncode == 0, (text, judged.stderr)
    return json.loads(judged.stdout)


FRAGMENTS = [*"ab1 ,:=#!\\\"'()%@+^$.-/\n\t;é", "ALL", "Defaults", "NOPASSWD:", "sudoedit", "#include ", "\\x20"]
TEXT = st.lists(st.sampled_from(FRAGMENTS), min_size=1, max_size=5).map("".join)


def written(**fields):
    host = ImaginedHost()
    try:
        host.apply(sudoers={"60_x": fields})
    except Refusal:
        reject()
    return host.stored("/etc/sudoers.d/60_x")


@given(TEXT, st.sampled_from(["users", "groups"]))
def test_no_name_adds_a_rule_or_names_someone_else(name, kind):
    text = written(rules={kind: [name], "commands": "/opt/x"})
    (spec,) = as_sudo_parses(text).pop("User_Specs")
    meant = name.strip().removeprefix("%")
    assert spec["User_List"] == [{"username" if kind == "users" else "usergroup": meant}]
    assert [sudoers_reader.unquoted(who) for who in sudoers_reader.parse(text)[0].who] == [
        "%" * (kind == "groups") + meant
    ]


@given(st.lists(TEXT, min_size=1, max_size=3))
def test_no_argument_adds_a_command_or_a_line(arguments):
    text = written(rules={"users": "a", "commands": shlex.join(["/opt/x", *arguments])})
    parsed = as_sudo_parses(text)
    (spec,) = parsed["User_Specs"]
    ((command,),) = (one["Commands"] for one in spec["Cmnd_Specs"])
    assert list(parsed) == ["User_Specs"]
    # What remains escaped is for fnmatch, with which sudo compares.
    assert re.sub(r"\\(.)", r"\1", command["command"]) == " ".join(["/opt/x", *arguments])
    (read,) = sudoers_reader.parse(text)[0].commands
    assert catalog.as_command(read) == Command(["/opt/x", *arguments])


@given(TEXT)
def test_no_setting_adds_another(value):
    parsed = as_sudo_parses(written(defaults={"passprompt": "x" + value}))
    assert parsed == {"Defaults": [{"Options": [{"passprompt": ("x" + value).strip()}]}]}
