import shlex

from .support import BACKUP, CONSOLE, POLICY, SUDOS, effects_of, first_on, on, warnings_of

DIRECTORY_NAMES = [
    "domain admins",
    "a b c",
    "ops@corp.example",
    "CORP\\ops",
    "DOM\\nick",
    "grüne",
    "4711",
    "ADMINS",
    "a$",
]


def rule(*commands, **fields):
    return {"users": ["bob"], "commands": list(commands), "nopasswd": True, **fields}


@first_on("sudo-rs", *SUDOS)
def test_directory_style_names_grant_exactly_that_group(host):
    # The outsider is in the groups that a misread name would stand for.
    lookalikes = ["domain", "a", "ops", "CORP", "CORPops", "DOM"]
    lines = [f"{name}:x:{4000 + place}:john" for place, name in enumerate(DIRECTORY_NAMES)]
    lines += [f"{name}:x:{5000 + place}:outsider" for place, name in enumerate(lookalikes)]
    host.output("cat >>/etc/group", stdin="\n".join(lines) + "\n")
    applications = {f"app{place}": {"commands": [f"{CONSOLE} {place}"]} for place in range(len(DIRECTORY_NAMES))}

    result = host.converge(applications=applications, delegations=dict(zip(DIRECTORY_NAMES, applications, strict=True)))

    assert set(result["gained"]["groups"]) == set(DIRECTORY_NAMES)
    for place in range(len(DIRECTORY_NAMES)):
        assert host.can("john", f"{CONSOLE} {place}")
        assert not host.can("outsider", f"{CONSOLE} {place}")
    assert host.run(f"sudo -n {CONSOLE} 0", user="john").stderr == ""


@first_on("bullseye", *SUDOS)
def test_a_command_is_literal(host):
    literal = [["a,", BACKUP], ["k=v:w#x"], ["back\\slash"], ["^caret$"], ['"quoted"', "it's"], ["!x", "(y)", "%z"]]
    commands = [shlex.join([CONSOLE, *arguments]) for arguments in literal]
    host.converge("sudoers_dropin", name="60_test", rules=[rule(*commands, "/usr/bin/id")])

    for command in commands:
        assert host.can("bob", command)
        assert not host.can("bob", command + " more")
    assert host.can("bob", "/usr/bin/id")
    for other in (BACKUP, CONSOLE, f"{CONSOLE} k=v:w", f"{CONSOLE} caret", "/usr/bin/id -u"):
        assert not host.can("bob", other)


@on("trixie")
def test_a_last_star_runas_and_passwords(host):
    rules = [rule(f"{CONSOLE} list *"), rule("/usr/bin/id *", runas="john"), rule(BACKUP, nopasswd=False)]
    host.converge("sudoers_dropin", name="60_test", rules=rules, defaults={"env_keep": "A B", "lecture": False})

    assert host.can("bob", f"{CONSOLE} list")
    assert host.can("bob", f"{CONSOLE} list a b")
    assert not host.can("bob", f"{CONSOLE} listing")
    assert host.output("sudo -n -u john /usr/bin/id -un", user="bob") == "john"
    assert not host.can("bob", "/usr/bin/id")
    assert not host.can("bob", BACKUP)
    assert host.succeeds(f"sudo -S {BACKUP}", user="bob", stdin="lab-password\n")


@on("sudo-rs")
def test_sudo_rs_gets_the_same_or_a_refusal_that_names_the_lack(host):
    def refusal(**body):
        return host.refusal(sudoers={"60_test": body})

    assert "lacks argument wildcards" in refusal(rules=[rule(f"{CONSOLE} list *")])
    assert "space inside a word" in refusal(rules=[rule(f"{CONSOLE} 'a b'")])
    assert "lacks quoted names" in refusal(rules=[rule(BACKUP, groups=["no such group"])])
    assert "lacks quoted names" in refusal(content='"%domain admins" ALL=(ALL) ALL')
    assert "lacks quoted names" in refusal(content='Runas_Alias TARGET = "app user"')
    assert "lacks wildcards" in refusal(content=f"bob ALL={CONSOLE}, !{CONSOLE} rm*")
    assert "logfile" in refusal(defaults=["logfile=/var/log/sudo.log"])
    assert "no file defines" in refusal(content="bob ALL=UNDEFINED")
    assert "NOEXEC, which sudo-rs 0.2.5 lacks" in refusal(rules=[{**rule(BACKUP), "noexec": True}])
    assert "lacks addresses" in refusal(rules=[{**rule(BACKUP), "host": "10.0.0.0/8"}])

    host.converge(sudoers={"60_test": {"defaults": ["!requiretty"], "rules": [rule(f"{CONSOLE} *")]}})
    assert host.run(f"sudo -n {CONSOLE} a", user="bob").stderr == ""


@first_on("trixie", *SUDOS)
def test_the_whole_tree_is_judged_and_old_faults_only_warn(host):
    host.write("/etc/sudoers.d/20_theirs", f"Cmnd_Alias SHARED = {BACKUP}\n", "0440")
    duplicate = host.refusal(sudoers={"60_ours": {"content": "Cmnd_Alias SHARED = /bin/true"}})
    assert "20_theirs" in duplicate
    assert "60_ours" in duplicate

    host.write("/etc/sudoers.d/21_broken", "this is not sudoers\n", "0644")
    host.write("/etc/sudoers.d/22_skipped.conf", "# unread\n", "0440")
    assert "60_ours, line 4" in host.refusal(sudoers={"60_ours": {"content": "# fine\nbob ALL=("}})
    assert "zork" in host.refusal(sudoers={"60_ours": {"content": "Defaults zork"}})
    assert "MISSING" in host.refusal(sudoers={"60_ours": {"content": "bob ALL=MISSING"}})
    result = host.converge(sudoers={"60_ours": {"content": "bob ALL=NOPASSWD: SHARED\r\n# pasted"}})

    assert all(text in warnings_of(result) for text in ("21_broken, line 1", "0644", "22_skipped.conf"))
    assert host.can("bob", BACKUP)


def test_an_alias_that_another_file_uses_cannot_be_removed(host):
    host.policy(**POLICY)
    host.write("/etc/sudoers.d/70_theirs", "john ALL=NSAPI_WEB\n", "0440")
    assert "70_theirs uses the Cmnd_Alias NSAPI_WEB" in host.refusal(applications={}, delegations={})


def test_a_file_that_sudo_would_not_read_is_an_error(host):
    def refusal():
        return host.refusal("sudoers_dropin", account="root", name="60_test", rules=[rule(BACKUP)])

    host.output("chmod 0777 /etc/sudoers.d")
    assert "/etc/sudoers.d can be written" in refusal()
    host.output("chmod 0750 /etc/sudoers.d; echo 'sudoers: ldap' >>/etc/nsswitch.conf")
    assert "nsswitch.conf" in refusal()
    host.output("sed -i '/^sudoers:/d' /etc/nsswitch.conf; sed -i '/includedir/d' /etc/sudoers")
    assert "does not include it" in refusal()
    assert "does not include it" in host.refusal(account="root", **POLICY)
    assert "does not include it" in str(host.module("access_info", account="root")["findings"])

    host.write("/etc/sudo parts/nested", "@includedir ../sudoers.d\n", "0440")
    host.output("cat >>/etc/sudoers", stdin='@include "sudo parts/nested"\n')
    assert "syntax error" in host.refusal("sudoers_dropin", name="60_test", content="bob ALL=(")
    host.converge("sudoers_dropin", name="60_test", rules=[rule(BACKUP)])
    assert host.can("bob", BACKUP)


def test_drift_of_content_owner_mode_and_kind_is_repaired(host):
    host.policy(**POLICY)
    converged = host.snapshot()
    host.output(
        "cd /etc/sudoers.d; echo 'outsider ALL=NOPASSWD: NSAPI_BACKUP' >>55_nsapi_perms; chown bob 50_nsapi_web;"
        " mv 50_nsapi_backup /srv/; ln -s /srv/50_nsapi_backup .; chmod 0666 /var/lib/cockpit-access/configuration"
    )
    assert host.can("outsider", BACKUP)

    result = host.converge(**POLICY)

    assert result["lost"]["users"] == {"outsider": ["backup"]}
    assert any("owner 1002:0" in diff["before"] for diff in result["diff"])
    assert host.snapshot() == converged
    assert not host.can("outsider", BACKUP)


def test_the_policy_purges_only_what_it_wrote(host):
    host.write("/etc/sudoers.d/61_by_hand", f"john ALL=NOPASSWD: {BACKUP}\n", "0440")
    host.module("sudoers_dropin", name="62_by_module", rules=[rule(BACKUP, users="pat")])
    host.policy(sudoers={"63_by_policy": {"rules": [rule(BACKUP)]}})
    host.output("sed s/bob/alice/ /etc/sudoers.d/63_by_policy | install -m 0440 /dev/stdin /etc/sudoers.d/64_copied")
    assert not host.policy(conf={})["changed"]
    assert host.can("bob", BACKUP)

    assert host.converge(sudoers={})["lost"]["users"] == {"bob": ["sudoers:63_by_policy"]}

    assert [host.can(user, BACKUP) for user in ("john", "pat", "alice", "bob")] == [True, True, True, False]
    assert "belongs to the package sudo" in host.refusal(sudoers={"README": {"content": "# mine"}})
    host.converge("sudoers_dropin", name="62_by_module", state="absent")
    assert not host.can("pat", BACKUP)


@first_on("bullseye", "trixie", "sudo-rs")
def test_noexec_setenv_and_host(host):
    here = host.output("hostname")
    rules = [
        {"users": "bob", "commands": "/usr/bin/printenv COLOUR", "setenv": True, "host": ["elsewhere", here]},
        {"users": "john", "commands": BACKUP, "host": "elsewhere"},
        {"users": "pat", "commands": "/usr/bin/env /usr/bin/id", "noexec": host.flavour != "sudo-rs"},
    ]
    result = host.converge("sudoers_dropin", name="60_test", rules=[{**one, "nopasswd": True} for one in rules])

    assert host.output("sudo -n COLOUR=red printenv COLOUR", user="bob") == "red"
    assert {one["user"] for one in result["effects"]} == {"bob", "pat"}
    assert "bob gains root" in effects_of(result)
    assert (host.can("john", BACKUP), host.can("pat", "env /usr/bin/id")) == (False, host.flavour == "sudo-rs")
    freed = host.policy(sudoers={"60_test": {"rules": {**rules[2], "noexec": False, "nopasswd": True}}})
    assert ("pat gains /usr/bin/env /usr/bin/id without NOEXEC" in effects_of(freed)) == (host.flavour != "sudo-rs")
    assert "is not a valid host" in host.refusal(sudoers={"x": {"rules": {**rules[1], "host": "a=ALL:b"}}})
