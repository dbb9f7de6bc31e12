from concurrent.futures import ThreadPoolExecutor

import pytest

from .support import APPLICATIONS, BACKUP, CONSOLE, POLICY, SUDOS, eventually, first_on, warnings_of

API = "/usr/libexec/nethserver/api"
DATABASE = "/var/lib/nethserver/db/configuration"
RECORDS = b"# DO NOT MODIFY\nSecret=caf\xe9\ncockpit.socket=service|access|green|status|enabled\nsshd=service|Port|22\n"
SHIPPED = f"""Cmnd_Alias NSAPI_PUBLIC = {API}/system-status/read
Cmnd_Alias NSAPI_SYSTEM_DNS = {API}/system-dns/update
Cmnd_Alias NSAPI_SYSTEM_PACKAGES = {API}/system-packages/update
Cmnd_Alias NSAPI_ADMINS = NSAPI_SYSTEM_DNS, NSAPI_SYSTEM_PACKAGES, {API}/system-apps/update
"""
SCRIPTS = [
    "system-status/read",
    "system-dns/update",
    "system-packages/update",
    "system-apps/update",
    "nethserver-samba/shares/read",
]
SAMBA = {"nethserver-samba": {"api_dir": f"{API}/nethserver-samba"}}


def like_esmith(host):
    for script in SCRIPTS:
        host.write(f"{API}/{script}", "#!/bin/sh\n", "0755")
    host.write(f"{API}/nethserver-samba/README", "not a program\n")
    host.write("/etc/sudoers.d/50_nsapi", SHIPPED, "0440")
    host.write(DATABASE, RECORDS, "0640")
    host.output(f"chgrp adm {DATABASE}")


@first_on("sudo-rs", *SUDOS)
def test_grants_follow_the_policy(host):
    host.output("systemctl start nginx")
    result = host.converge(**POLICY, admins={"users": ["john"]})

    assert result["prop"] == "web operators:web,g1:backup"
    assert result["gained"] == {
        "groups": {"g1": ["backup"], "web operators": ["web"]},
        "users": {"john": ["backup", "web"]},
    }
    for command in (
        "systemctl restart nginx",
        "systemctl --no-pager status nginx",
        "journalctl --no-pager -u nginx.service",
    ):
        assert host.can("alice", command)
        assert not host.can("bob", command)
    for command in ("systemctl status nginx", "systemctl restart ssh", "systemctl restart nginx ssh", BACKUP):
        assert not host.can("alice", command)
    assert host.can("john", BACKUP)
    assert host.succeeds("visudo -c")

    revoked = host.converge(delegations="g1: backup")
    assert revoked["lost"]["groups"] == {"web operators": ["web"]}
    assert not host.can("alice", "systemctl restart nginx")
    assert host.can("john", "systemctl restart nginx")


@first_on("trixie", "bookworm", "backports")
def test_plain_systemctl_works_for_that_unit_and_verb_alone(host):
    host.policy(
        applications={"web": {"services": ["nginx", "not-installed", "sshd"]}}, delegations={"web operators": "web"}
    )

    def does(user, command):
        return host.succeeds(f"{command} --no-ask-password", user=user)

    eventually(lambda: does("alice", "systemctl restart nginx"))
    assert does("alice", "systemctl stop nginx")
    assert does("alice", "systemctl start sshd")  # an alias of ssh
    assert not does("outsider", "systemctl restart nginx")
    for other in (
        "restart systemd-journald",
        "kill nginx",
        "disable nginx",
        "mask nginx",
        "daemon-reload",
        "set-property nginx CPUWeight=5",
    ):
        assert not does("alice", f"systemctl {other}")
    assert not host.succeeds("systemd-run --no-ask-password --unit not-installed.service /bin/true", user="alice")

    host.policy(delegations={})
    eventually(lambda: not does("alice", "systemctl restart nginx"))


@pytest.mark.matrix
def test_the_single_purpose_modules_add_remove_and_replace(host):
    host.converge("application", name="backup", commands=BACKUP)
    host.converge("application", name="con-sole", commands=[f"{CONSOLE} *"])
    host.converge("delegation", groups={"g1": ["backup"]}, admins={"groups": "platform"}, db="/srv/delegations")
    assert (
        host.converge("delegation", prop="g1:con-sole,web operators:backup")["prop"]
        == "g1:backup:con-sole,web operators:backup"
    )
    assert (
        host.converge("delegation", groups={"g1": ["backup"]}, state="absent")["prop"]
        == "g1:con-sole,web operators:backup"
    )
    assert [host.can("bob", command) for command in (BACKUP, CONSOLE)] == [False, True]
    assert "g1:con-sole" in host.read("/srv/delegations")

    assert host.converge("application", name="late", commands="/usr/bin/id")["gained"]["groups"] == {
        "platform": ["late"]
    }
    assert host.can("pat", "/usr/bin/id")
    assert not host.policy(applications={})["changed"]
    host.converge("application", name="Spare", commands="/usr/bin/true")
    host.converge("delegation", groups={"Ops": "spare"})
    assert "Ops" not in host.converge("delegation", groups={"ops": []}, state="absent")["prop"]
    host.converge("application", name="spare", state="absent")
    assert not host.can("pat", "/usr/bin/true")
    assert "this host lacks" in warnings_of(host.converge("application", name="con-sole", state="absent"))
    assert not host.can("bob", CONSOLE)
    assert host.converge("delegation", groups={"g1": "late"}, exclusive=True)["prop"] == "g1:late"
    assert not host.can("alice", BACKUP)
    assert host.succeeds("visudo -cs")


def test_system_modules_public_and_the_rest_of_an_esmith_database(host):
    like_esmith(host)
    applications = {**SAMBA, "nethserver-mail": {"api_dir": f"{API}/nethserver-mail"}}
    delegations = "g1:dns:software-center:nethserver-mail,web operators:nethserver-samba"

    result = host.converge(applications=applications, delegations=delegations, admins={"users": "john"})

    assert result["skipped_applications"] == ["nethserver-mail"]
    assert "Secret" not in str(result["diff"])
    allowed = {
        user: [host.can(user, f"{API}/{script} x") for script in SCRIPTS]
        for user in ("bob", "alice", "john", "outsider")
    }
    assert allowed == {
        "bob": [True, True, True, False, False],
        "alice": [True, False, False, False, True],
        "john": [True] * 5,
        "outsider": [False] * 5,
    }
    assert host.output(f"stat -c '%U:%G %a' {DATABASE}; ls {DATABASE}*").split() == ["root:adm", "640", DATABASE]
    assert host.read(DATABASE).splitlines() == [
        "# DO NOT MODIFY",
        "Secret=caf\udce9",
        "admins=configuration|user|john",
        f"cockpit.socket=service|access|green|delegation|{delegations}|status|enabled",
        "sshd=service|Port|22",
    ]
    users = host.module("access_info", users=["bob", "alice"])["users"]
    assert users["bob"]["system"] == ["dns", "software-center", "terminal"]
    assert users["alice"]["applications"] == ["nethserver-samba"]
    assert "Did you mean 'dns'" in host.refusal(delegations={"g1": ["dnss"]})


def test_a_write_under_esmiths_lock_is_not_lost(host):
    like_esmith(host)
    await_release = "touch /run/held; until [ -e /run/release ]; do sleep 0.1; done"
    writer = f"flock {DATABASE}.lock sh -c '{await_release}; echo zone=late >>{DATABASE}; rm {DATABASE}.lock'"
    with ThreadPoolExecutor() as pool:
        pool.submit(host.output, writer)
        try:
            eventually(lambda: host.exists("/run/held"))
            waiting = pool.submit(host.policy, delegations={"g1": ["dns"]})
            eventually(lambda: host.module_has_open(f"{DATABASE}.lock"))
        finally:
            host.output("touch /run/release")
    assert waiting.result()["changed"]
    assert "zone=late" in host.read(DATABASE)
    assert "g1:dns" in host.read(DATABASE)


def test_on_nethserver_the_event_is_signalled_and_its_result_checked(host):
    like_esmith(host)
    host.write("/sbin/e-smith/signal-event", '#!/bin/sh\nexec python3 /opt/lab/files/signal_event.py "$@"\n', "0755")
    host.output("mkdir -p /etc/e-smith/events/delegation-save; useradd admin")

    host.converge(applications={**APPLICATIONS, **SAMBA}, delegations={"g1": ["backup", "dns", "software-center"]})

    assert host.read("/var/log/signals") == "delegation-save\n"
    assert all(
        host.can("bob", command) for command in (BACKUP, f"{API}/system-dns/update", f"{API}/system-packages/update")
    )
    assert host.can("admin", BACKUP)
    assert "cannot quote" in host.refusal(delegations={"a b c": ["dns"]})
    host.output("touch /etc/e-smith/custom-fragment")
    assert "grants to outsider" in host.refusal(delegations={"g1": ["dns"]})
    assert host.can("bob", BACKUP)
    assert not host.can("outsider", f"{API}/system-dns/update")

    host.output("rm /etc/e-smith/custom-fragment")
    host.write("/usr/share/cockpit/nethserver/applications/any-name.json", '{"id": "nethserver-bare"}')
    assert "nethserver-bare has a manifest but no sudoers alias" in warnings_of(
        host.converge(delegations={"g1": ["dns"]})
    )
    assert not host.can("bob", BACKUP)


@pytest.mark.matrix
def test_on_nethserver_the_gates_and_settings_survive_its_templates(host):
    host.install("libtext-template-perl")
    stack = host.read("/etc/pam.d/cockpit")
    split = stack.index("account ")
    for path, text in {"pam.d/cockpit/10base": stack[:split], "pam.d/cockpit/90Sessions": stack[split:]}.items():
        host.write(f"/etc/e-smith/templates/etc/{path}", text)
    host.write("/etc/e-smith/templates/etc/cockpit/cockpit.conf/60negotiate", "")
    policy = {"login": {"allow_users": "bob"}, "conf": {"WebService": {"LoginTitle": "{ `touch /root/ran` } \\{"}}}
    host.converge(**policy)

    for path in ("/etc/pam.d/cockpit", "/etc/cockpit/cockpit.conf"):
        host.output(f"perl /opt/lab/files/expand_template.pl {path}")

    assert (host.admits("bob"), host.admits("alice"), host.exists("/root/ran")) == (True, False, False)
    assert not host.policy(**policy)["changed"]
    host.converge(login={})
    host.output("perl /opt/lab/files/expand_template.pl /etc/pam.d/cockpit")
    assert host.admits("alice")


def test_only_root_grants(host):
    host.write("/opt/tools/job", "#!/bin/sh\n", "0755")
    host.output("chown bob /opt/tools; ln -s /bin/dash /usr/local/sbin/helper")

    def refusal(**application):
        return host.refusal(applications={"risky": application})

    assert "/opt/tools belongs to" in refusal(api_dir="/opt/tools")
    assert "anyone can write to /tmp" in refusal(commands="/tmp/not-yet-there")
    assert "dash is a shell" in refusal(commands="/usr/local/sbin/helper *")
    assert "/opt/tools belongs to" in refusal(commands="/usr/bin/nice /opt/tools/job")
    host.policy(applications={"power": {"commands": "/usr/sbin/reboot"}})
    assert "superuser" in refusal(commands="/usr/bin/cockpit-bridge --privileged")
    host.policy(
        applications={"risky": {"api_dir": "/opt/tools", "allow_root_equivalent": True}}, delegations="g1:risky"
    )
    assert host.can("bob", "/opt/tools/job")
