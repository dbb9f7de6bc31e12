import csv
import json

import pytest

from plugins.plugin_utils import _audit_answer, _report
from tests.lab.controller import Controller

from .support import BACKUP, CONF, CONSOLE, POLICY, first_on, on

AUDIT = "cockpit_fleet.access.audit"
MARKUP = "<img src=x onerror=alert(1)>{{ 6 * 7 }}</script>"
OVERFLOWING = """[...document.querySelectorAll("td, th, p, li, summary")]
    .filter(one => one.getBoundingClientRect().right > innerWidth).map(one => one.textContent)"""


def kinds(entries):
    return sorted({entry["kind"] for entry in entries})


@first_on("trixie", "bookworm", "sudo-rs", "backports")
def test_a_clean_host_has_no_findings(host):
    host.policy(**POLICY, admins={"users": "john"}, superuser={"groups": "platform", "bridges": ["pkexec"]})

    report = host.module("access_info")

    assert (kinds(report["findings"]), report["not_judged"], report["changed"]) == ([], [], False)
    assert {name: (user["applications"], kinds(user["root_paths"])) for name, user in report["users"].items()} == {
        "alice": (["web"], []),
        "bob": (["backup"], []),
        "deploy": (["backup", "web"], ["cockpit_bridge", "sudo_all"]),
        "john": (["backup", "web"], []),
        "outsider": ([], []),
        "pat": ([], ["cockpit_bridge"]),
        "root": (["backup", "web"], ["uid_0"]),
    }
    assert [name for name, user in report["users"].items() if not user["can_login"]] == ["root"]


@first_on("trixie", "bookworm")
def test_rules_that_others_wrote_are_seen_and_denials_respected(host):
    host.policy(**POLICY)
    rules = f"""bob ALL=!{BACKUP}
john ALL=NOPASSWD: /usr/bin/less /var/log/syslog, /usr/local/sbin/backup-*
alice ALL=ALL, !ALL
outsider ALL=(pat) ALL
outsider ALL=NOTAFTER=20200101000000Z ALL
"""
    host.write("/etc/sudoers.d/70_by_hand", rules, "0440")
    host.write("/etc/polkit-1/rules.d/10-site.rules", "polkit.addRule(function () {});\n")
    host.output("usermod -aG sudo pat; usermod -L bob; usermod -s /usr/sbin/nologin alice")
    people = ["alice", "bob", "john", "outsider", "pat", "nobody-at-all"]

    assert [host.can(name, BACKUP) for name in people[:4]] == [False, False, True, False]
    host.output("usermod --expiredate 2000-01-01 john")

    report = host.module("access_info", users=people)

    users = report["users"]
    assert [users[name]["applications"] for name in people[:4]] == [["web"], [], [], []]  # alice's is through polkit
    assert [(one["command"], one["via"], one["blocked_by"]) for one in users["john"]["commands"]] == [
        (command, "/etc/sudoers.d/70_by_hand", "their account has expired")
        for command in ("/usr/bin/less /var/log/syslog", "/usr/local/sbin/backup-*")
    ]
    assert [kinds(users[name]["root_paths"]) for name in people] == [
        *([], [], ["command"], ["other_user"]),
        *(["cockpit_bridge", "polkit_admin", "sudo_all"], []),
    ]
    assert [users[name]["can_login"] for name in people] == [host.admits(name) for name in people]
    for name, word in {"alice": "shell", "bob": "locked", "john": "expired", "nobody-at-all": "no such"}.items():
        assert word in users[name]["login_refusal"]
    assert "10-site.rules" in str(report["not_judged"])
    assert users["outsider"]["root_paths"][0]["blocked_by"] == "it needs pat's password"


def test_less_obvious_ways_to_root_on_a_hardened_host(host):
    host.write("/opt/tools/job", "#!/bin/sh\n", "0755")
    rules = f"""Defaults requiretty
Defaults:deploy !requiretty
john ALL=/opt/tools/
bob ALL=SETENV: {BACKUP}
pat ALL=/usr/bin/passwd ""
big ALL=/usr/bin/cp *, !/usr/bin/cp *.*
"""
    host.write("/etc/sudoers.d/70_by_hand", rules, "0440")
    host.output("chown john /opt/tools/job; useradd -u 100000 -l big; chage -d 2020-01-01 -M 30 -I 7 alice")

    users = host.module("access_info")["users"]

    assert [name for name, user in users.items() if kinds(user["root_paths"]) == ["command"]] == [
        "big",
        "bob",
        "john",
        "pat",
    ]
    assert (users["alice"]["can_login"], host.admits("alice")) == (False, False)
    assert "bob should not" in host.refusal(expect={"user": "bob", "cannot": BACKUP})

    host.output("systemctl stop cockpit.socket cockpit.service; rm /usr/bin/sudo")
    assert (
        host.module("access_info", account="root")["users"]["bob"]["login_refusal"] == "cockpit.socket is not listening"
    )


def test_each_kind_of_finding(host):
    host.policy(**POLICY, admins={"users": "john"}, reauthorize={"services": "cockpit"})
    host.write(CONF, "[WebService]\nLoginTo = false\n[Session]\nidle_timeout = 5\n")
    host.write("/etc/cockpit/krb5.keytab", "")
    host.write("/etc/cockpit/users.override.json", "")
    host.write("/etc/sudoers.d/ops.conf", "# skipped\n", "0440")
    host.write("/etc/sudoers.d/50_nsapi_vendor", "Cmnd_Alias NSAPI_VENDOR = /usr/bin/vi /etc/motd\n", "0440")
    host.write("/etc/sudoers.d/70_by_hand", f"%ghosts ALL=MISSING\nleft ALL=/bin/id\njohn ALL=!{BACKUP}\n", "0644")
    host.output("echo 'auth required pam_oath.so usersfile=/etc/users.oath' >>/etc/pam.d/cockpit")
    before = host.snapshot()

    findings = host.module("access_info")["findings"]

    assert kinds(findings) == [
        *(
            "admins_cannot_run",
            "conf_discarded",
            "conf_ignored",
            "grant_overruled",
            "group_missing",
            "login_gate_bypassed",
        ),
        *("override_broken", "pam_dead_entry", "root_equivalent_alias", "second_factor_bypassed"),
        *("sudoers_skipped", "sudoers_undefined_alias", "user_missing", "wrong_mode"),
    ]
    assert "may run: /bin/id" in str(findings)
    assert all(finding["cure"] and finding["severity"] for finding in findings)
    assert "IdleTimeout" in str(findings)
    assert host.snapshot() == before


def test_the_audit_playbook_and_its_page(boot, tmp_path, page):
    hosts = [boot("bookworm", name) for name in ("web1", "web2", "drifter")]
    for host in hosts:
        host.policy(**POLICY)
    drifter, folder = hosts[2], tmp_path / "cockpit-audit"
    controller = Controller(tmp_path, hosts)
    controller.inventory["all"]["hosts"]["gone"] = {**drifter.variables(), "ansible_port": 1}
    controller.set_policy(POLICY, cockpit_audit_fail_on_findings=True, cockpit_audit_root_allowed={"users": "deploy"})
    controller.playbook(AUDIT, "--limit", "!gone")
    drifter.by_hand("john ALL=(ALL) NOPASSWD: ALL", "80_john")
    drifter.module("grant", name="g", users="bob", login=True, until="2099-01-15", reason=MARKUP)
    drifter.module("user_lock", users=["pat"])
    drifter.output("echo 'outsider ALL=NOPASSWD: NSAPI_BACKUP' >>/etc/sudoers.d/55_nsapi_perms")
    drifter.write("/etc/sudoers.d/70_odd", f'"%{MARKUP}" ALL={CONSOLE}\n', "0440")
    drifter.output("echo '=1+1:x:2000:2000::/:/bin/sh' >>/etc/passwd; usermod -aG g1 -- =1+1")
    before = drifter.snapshot()

    failed = controller.playbook(AUDIT, "-e", "cockpit_audit_baseline=cockpit-audit/audit.json", status=2)

    assert "These files differ from the policy" in failed
    assert "on drifter: john gains root: sudo allows every command (/etc/sudoers.d/80_john)" in failed
    assert drifter.snapshot() == before
    profiles = json.loads((folder / "audit.json").read_text())["profiles"]
    assert [(one["hosts"], kinds(one["findings"])) for one in profiles] == [
        (["web1", "web2"], []),
        (["drifter"], ["drift", "group_missing", "root_not_allowed"]),
        (["gone"], ["not_audited"]),
    ]
    with (folder / "access.csv").open(encoding="utf-8-sig") as text:
        rows = {(row["host"], row["user"]): row["applications"] for row in csv.DictReader(text)}
    assert (rows["web2", "alice"], rows["drifter", "'=1+1"]) == ("web", "backup")

    page.goto((folder / "audit.html").as_uri())
    assert page.locator("h2:visible").all_inner_texts() == [
        "What changed",
        "Findings",
        "Who can become root",
        "Grants and locks",
        "Other commands",
        "Who can do what",
    ]
    assert MARKUP in page.inner_text("#findings")
    assert page.locator("img").count() == 0
    assert page.locator("#root tbody th").all_inner_texts() == ["deploy", "john", "root"]
    assert page.locator("#changes tbody th").first.inner_text() == "john"
    assert all(text in page.inner_text("#grants") for text in (MARKUP, "2099-01-15 23:59:59 UTC", "pat"))
    assert "The user outsider holds, against the policy, backup." in page.inner_text("#matrix")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate(OVERFLOWING) == []
    page.get_by_label("Application").fill("backup")
    page.get_by_label("Person").fill("outs")
    assert page.locator(".profile > summary").all_inner_texts() == ["drifter drifts from the policy"]


@on("directory")
def test_root_is_allowed_by_account_and_by_group_under_any_spelling(host):
    host.by_hand(r'"%domain admins@corp.example", dana@corp.example, %g1 ALL=(ALL) ALL')
    host.output("useradd -o -u 0 toor; usermod -aG sudo pat; usermod -L pat")

    def accused(**allowed):
        findings = host.module("access_info", users=["alice"], _root_allowed=allowed)["findings"]
        return sorted(one["problem"].partition(" has ")[0] for one in findings if one["kind"] == "root_not_allowed")

    assert accused(users="deploy, toor, CORP\\Dana", groups=["g1", "CORP\\Domain Admins"]) == []
    assert accused(users=["deploy", "bob", "ada@corp.example", "CORP\\administrator"]) == [
        *("The group domain admins@corp.example", "dana@corp.example", "toor")
    ]
    assert "Did you mean 'users'?" in host.refusal("access_info", _root_allowed={"user": "a"})


def test_the_page_of_a_thousand_hosts_builds_only_what_is_shown(tmp_path, page):
    def answer(host):
        """Generated: no two hosts are alike, which is the worst case for folding."""
        users = {
            f"user{number}": {
                "can_login": True,
                "login_refusal": "",
                "login_doors": ["password"],
                "commands": [],
                "applications_via": {},
                "system": [],
                "applications": [f"app{(number + step) % 20}" for step in range(4)] + [f"only{host}"] * (number == 7),
                "root_paths": [{"kind": "sudo_all", "detail": "all", "via": "/etc/sudoers", "blocked_by": ""}]
                * (number < 10),
            }
            for number in range(200)
        }
        return _audit_answer.pack_answer(
            {"users": users, "findings": [{"kind": "k", "severity": "low", "problem": f"p{host}", "cure": "c"}]}, {}
        )

    path = tmp_path / "audit.html"
    path.write_text(
        _report.render_html(_report.build_report({f"host{number}": answer(number) for number in range(1000)}))
    )

    page.goto(path.as_uri())

    assert path.stat().st_size < 3_000_000
    assert "1000 hosts · 200 accounts · 1000 findings" in page.inner_text("#totals")
    assert page.locator("*").count() < 20_000
    page.get_by_label("Application").fill("only987")
    assert page.locator(".profile > summary").all_inner_texts() == ["host987 not checked for drift"]
    assert page.locator("#matrix tbody th").all_inner_texts() == ["user7"]


@pytest.mark.matrix
def test_the_printed_page_is_whole(tmp_path, page):
    person = {
        "can_login": True,
        "login_doors": [],
        "commands": [],
        "system": [],
        "root_paths": [],
        "applications_via": {},
    }
    users = {f"user{number}": {**person, "applications": [f"app{one}" for one in range(40)]} for number in range(230)}
    findings = [
        {"kind": "k", "severity": "low", "problem": f"/{'long' * 40}{number}", "cure": "c"} for number in range(70)
    ]
    packed = {
        f"host{number}": _audit_answer.pack_answer({"users": users, "findings": findings[number:]}, {})
        for number in range(4)
    }
    (tmp_path / "audit.html").write_text(_report.render_html(_report.build_report(packed)))
    page.goto((tmp_path / "audit.html").as_uri())
    page.set_viewport_size({"width": 720, "height": 1000})

    page.emulate_media(media="print")
    page.pdf()

    assert (page.locator("#findings tbody tr").count(), page.locator("#matrix tbody tr").count()) == (70, 4 * 230)
    assert page.evaluate(OVERFLOWING) == []
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(one => one.scrollHeight <= one.clientHeight)")


def test_the_report_lands_in_the_working_folder_and_says_that_no_policy_was_checked(host, controller):
    (controller.folder / "elsewhere").mkdir()
    controller.run("env", f"PWD={controller.folder}/elsewhere", "ansible-playbook", "-i", "inventory.json", AUDIT)
    with (controller.folder / "cockpit-audit/access.csv").open(encoding="utf-8-sig") as text:
        assert {row["drift"] for row in csv.DictReader(text)} == {"not checked"}


@on("trixie")
def test_records_from_before_the_journal_come_from_the_text_log(host):
    line = "host sudo: john : PWD=/ ; USER=root ; COMMAND=/bin/earlier"
    host.output(f"echo \"$(date -u -d '2 hours ago' +%FT%TZ) {line}\" >/var/log/secure")
    assert [one["command"] for one in host.module("access_log_info", users="john")["records"]] == ["/bin/earlier"]
