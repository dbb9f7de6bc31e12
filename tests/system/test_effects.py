"""What a plan says, and what expect passes, on hosts with rules of their own."""

from .support import APPLICATIONS, BACKUP, CONSOLE, POLICY, SUDOS, effects_of, eventually, first_on, on, warnings_of


@first_on("sudo-rs", *SUDOS)
def test_who_loses_root_by_a_takeover_or_a_denial(host):
    host.by_hand("User_Alias OPS = alice, bob\nOPS, john ALL=(ALL) ALL\npat ALL=(ALL) ALL", "60_ops")

    taken = host.converge(sudoers={"60_ops": {"content": "User_Alias OPS = pat\nOPS ALL=(ALL) ALL"}})

    assert effects_of(taken) == {f"{name} loses root" for name in ("alice", "bob", "john")}
    assert (taken["gained"]["users"], list(taken["lost"]["users"])) == ({}, ["alice", "bob", "john"])
    denied = host.converge("sudoers_dropin", name="90_no", content="pat ALL=(ALL) !ALL")
    assert effects_of(denied) == {"pat loses root"}
    assert (denied["gained"]["users"], denied["lost"]["users"]) == ({}, {"pat": ["sudoers:90_no"]})
    host.by_hand("john ALL=(ALL) ALL", "99_later")
    defeated = host.module("sudoers_dropin", name="91_no", content="john ALL=(ALL) !ALL")
    assert "99_later still grants it" in warnings_of(defeated)


def test_the_summary_can_be_approved_without_the_diff(host, controller):
    host.policy(**POLICY, superuser={"groups": "platform"})
    host.by_hand("%g1 ALL=NOPASSWD: NSAPI_BACKUP", "55_nsapi_perms_bak")
    assert host.admits("alice")
    shell = {"services": "nginx", "commands": "/bin/bash", "allow_root_equivalent": True}
    controller.set_policy(
        {
            "applications": {**APPLICATIONS, "web": shell},
            "delegations": {"web operators": "web"},
            "superuser": {"groups": "platform", "nopasswd": True},
            "login": {"allow_groups": ["platform", "web operators", "g1"], "allow_users": "deploy"},
            "conf": {"WebService": {"LoginTo": False}},
        }
    )

    lines = controller.playbook("cockpit_fleet.access.rollout", "--check").splitlines()

    start = lines.index("1 host: 1 would change")
    assert lines[start + 1 : lines.index("ok: [bookworm]", start)] == [
        "group platform would gain root with no password on 1 host: pat",
        'group web operators would gain root (/bin/bash "": bash is a shell, by /etc/sudoers.d/55_nsapi_perms)'
        " on 1 host: alice",
        "everyone else would lose login on 1 host: john, outsider",
        "an application would widen: group web operators would gain '/bin/bash' in web on 1 host: alice",
        "warning on 1 host: backup is taken from the group g1, bob, but /etc/sudoers.d/55_nsapi_perms_bak"
        " still grants it",
        "Cockpit would be restarted on 1 host, which ends its sessions",
    ]


@first_on("trixie", "sudo-rs")
def test_expect_counts_polkit_root_and_login(host):
    host.policy(**POLICY, superuser={"users": "pat"}, login={"deny_users": ["root", "john"]})
    host.by_hand("alice ALL=!NSAPI_WEB")
    eventually(lambda: host.succeeds("systemctl --no-ask-password stop nginx", user="alice"))

    assert "polkit allows '/usr/bin/systemctl start nginx" in host.refusal(expect={"user": "alice", "cannot": "web"})
    assert "polkit allows" in host.refusal(expect={"user": "alice", "cannot": "/usr/sbin/service nginx stop"})
    host.policy(expect=[{"user": "pat", "root": True, "login": True}, {"user": "john", "root": False, "login": False}])
    refused = host.refusal(
        expect=[{"user": "pat", "root": False, "login": False}, {"user": "john", "root": True, "login": True}]
    )
    for text in ("45_cockpit_superuser", "can by password", "nothing gives it", "disallowed-users denies them"):
        assert text in refused
    assert "bob should not have root" in host.refusal(
        superuser={"users": "bob"}, expect={"user": "bob", "root": False}, check=True
    )


def test_denials_groups_and_polkit_actions_have_effects(host):
    action = "org.freedesktop.login1.reboot"
    host.policy(sudoers={"60_x": {"content": "bob ALL=NOPASSWD: /usr/bin/id, !/usr/bin/id -u"}})

    result = host.converge(
        sudoers={"60_x": {"content": "bob ALL=NOPASSWD: /usr/bin/id, (:shadow) /usr/bin/id"}},
        reauthorize={"polkit": {"actions": action, "users": "john", "result": "auth_self"}},
    )

    assert effects_of(result) == {
        "bob gains /usr/bin/id -u",
        "bob gains /usr/bin/id with the group shadow",
        f"john gains polkit action {action}",
    }
    assert (host.can("bob", "id -u"), host.can("bob", "-g shadow id")) == (True, True)
    assert host.module("access_info")["users"]["john"]["commands"][0]["command"] == f"polkit action {action}"


def test_a_revocation_that_a_polkit_rule_defeats_is_not_lost(host):
    host.policy(**POLICY)
    rule = 'if (action.lookup("unit") == "nginx.service" && subject.user == "alice") return "yes";'
    host.write("/etc/polkit-1/rules.d/60-site.rules", f"polkit.addRule(function (action, subject) {{ {rule} }});")
    host.output("systemctl restart polkit")

    result = host.policy(delegations={"g1": "backup"})

    assert "web is taken from alice, but /etc/polkit-1/rules.d/60-site.rules still grants it" in warnings_of(result)
    assert "alice loses web" not in effects_of(result)


@first_on("bullseye", "sudo-rs")
def test_a_later_rule_that_changes_the_password_is_pointed_out(host):
    host.by_hand(f"alice ALL=(ALL) ALL\nbob ALL=NOPASSWD: {BACKUP}")
    applications = {**APPLICATIONS, "backup": {"commands": BACKUP, "reauthorize": True}}
    warned = warnings_of(host.policy(applications=applications, delegations=POLICY["delegations"]))
    assert "For alice, /etc/sudoers.d/70_by_hand asks for a password for what" in warned
    assert "For bob, /etc/sudoers.d/70_by_hand drops the password" in warned
    assert (host.can("alice", "systemctl start nginx"), host.can("bob", BACKUP)) == (False, True)


@first_on("trixie", *SUDOS)
def test_under_targetpw_our_grants_take_the_own_password_and_give_nobody_more(host):
    host.output("echo root:other | chpasswd; sed -i '/pam_unix.so/s/$/ nodelay/' /etc/pam.d/common-auth")
    host.by_hand("ALL ALL=(ALL) ALL", "05_as_on_suse")
    host.by_hand("Defaults targetpw", "99_hardening")
    applications = {
        name: {"commands": path, "reauthorize": True} for name, path in (("backup", BACKUP), ("console", CONSOLE))
    }

    result = host.converge(
        applications=applications, delegations="g1:backup,web operators:console", superuser={"users": "pat"}
    )

    commands = (BACKUP, CONSOLE, "/usr/bin/id")
    allowed = {
        name: [host.can_with("lab-password", name, one) for one in commands] for name in ("bob", "outsider", "pat")
    }
    assert allowed == {"bob": [True, False, False], "outsider": [False] * 3, "pat": [True] * 3}
    assert all(host.can_with("other", name, "/usr/bin/id") for name in ("bob", "outsider"))
    assert effects_of(result, "root") == {"pat gains root"}
    assert result["gained"] == {
        "groups": {"g1": ["backup"], "web operators": ["console"]},
        "users": {"pat": ["superuser"]},
    }
    assert "root's password" in host.module("access_info")["users"]["bob"]["root_paths"][0]["blocked_by"]
    host.converge(prune=True)
    assert host.output("ls /etc/sudoers.d").split() == ["05_as_on_suse", "10_deploy", "99_hardening", "README"]


@on("sudo-rs")
def test_under_rootpw_sudo_rs_has_no_safe_way_to_take_the_own_password(host):
    host.output("echo root:other | chpasswd; chmod u-s /usr/bin/sudo")
    host.by_hand("Defaults rootpw\nALL ALL=(ALL:ALL) ALL", "05_hardening")
    result = host.policy(applications={"backup": {"commands": BACKUP, "reauthorize": True}}, delegations="g1:backup")
    assert "root's password" in warnings_of(result)
    assert not host.can_with("lab-password", "bob", "-g disk id")


@first_on("bullseye", "trixie")
def test_under_noexec_our_grants_start_programs_but_a_pager_stays_held(host):
    host.by_hand("Defaults noexec\nDefaults:deploy !noexec", "99_hardening")
    pager = {"commands": "/usr/bin/more /etc/hostname", "allow_root_equivalent": True}
    host.converge(
        applications={**APPLICATIONS, "pager": pager},
        delegations="g1:backup:pager",
        superuser={"users": "pat"},
        expect=[{"user": "bob", "can": "backup", "root": False}],
    )
    assert host.output(f"sudo -n {BACKUP}", user="bob") == "backup made by root"
    with host.session("pat") as session:
        assert (session.start("sudo"), session.root_id()) == (True, "0")
    host.by_hand(f"john ALL=NOPASSWD: {CONSOLE}")
    assert "noexec" in host.refusal(expect={"user": "john", "can": CONSOLE})
    host.converge(applications={**APPLICATIONS, "shared": {"commands": f"{CONSOLE} show"}}, delegations="g1:shared")
    assert "as root" not in host.run(f"sudo -n {CONSOLE} show", user="john").stdout


def test_the_safety_net_sees_what_the_delegate_controls(host):
    host.write("/opt/job", "#!/bin/sh\n", "0755")
    host.write("/etc/systemd/system/job.service", "[Service]\nExecStart=/opt/job\n")
    host.output("chown bob /opt/job")
    applications = {"job": {"services": "job"}}

    assert "job.service runs as root, and they can write to /opt/job" in host.refusal(
        applications=applications, delegations="g1:job"
    )
    assert "root shell" in host.refusal(applications={"single": {"services": "runlevel1.target"}})
    host.converge(applications=applications, delegations="platform:job")
    assert "admit nobody" in host.refusal(login={"allow_users": "root"})


@on("bullseye")
def test_what_an_old_host_cannot_do_is_said(host):
    assert "lacks regular expressions" in host.refusal(
        sudoers={"60_x": {"content": f"bob ALL={CONSOLE}, !{CONSOLE} ^wipe.*$"}}
    )
    warned = warnings_of(host.converge(**POLICY, hidden_pages="terminal", superuser={"bridges": "sudo"}))
    for text in ("hidden_pages does nothing", "bridges does nothing", "only through sudo"):
        assert text in warned
    merged_usr = {"user": "alice", "cannot": "/usr/bin/systemctl restart nginx"}
    assert "allows '/bin/systemctl restart nginx'" in host.refusal(expect=merged_usr)
    assert "is not installed" in warnings_of(host.policy(expect={"user": "alice", "cannot": "/usr/bin/sytemctl"}))
    report = host.module("access_info")
    assert report["users"]["bob"]["applications"] == ["backup"]
    assert {one["kind"] for one in report["findings"]} == {"override_ignored", "grant_unusable"}
    assert "does nothing" not in warnings_of(host.converge(hidden_pages=[], superuser={}))
