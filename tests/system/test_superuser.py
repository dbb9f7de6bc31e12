import json

from .support import BACKUP, eventually, on, on_each_cockpit, warnings_of

OVERRIDE = "/etc/cockpit/shell.override.json"


def becomes_root(host, user, bridge):
    with host.session(user) as session:
        assert (session.superuser("Current"), session.root_id()) == ("none", "access-denied")
        if not session.start(bridge):
            return False
        assert (session.superuser("Current"), session.root_id(), session.prompts) == (bridge, "0", 1)
        session.stop()
        eventually(lambda: session.superuser("Current") == "none")
        assert session.root_id() == "access-denied"
        return True


@on_each_cockpit("trixie")
def test_sudo_bridge_on_a_host_that_requires_a_terminal(host):
    host.write("/etc/sudoers.d/99_hardening", "Defaults requiretty\nDefaults:deploy !requiretty\n", "0440")
    assert not becomes_root(host, "pat", "sudo")

    result = host.converge(
        superuser={"groups": ["platform"]}, applications={"b": {"commands": BACKUP}}, delegations="g1:b"
    )

    assert result["gained"]["groups"]["platform"] == ["superuser"]
    assert becomes_root(host, "pat", "sudo")
    assert not becomes_root(host, "bob", "sudo")
    assert host.can("bob", BACKUP)
    # The password of the login serves, so there is no second prompt.
    with host.session("pat", superuser="any") as session:
        assert (session.superuser("Current"), session.root_id(), session.prompts) == ("sudo", "0", 0)
    with host.session("bob", superuser="any") as session:
        assert (session.superuser("Current"), session.root_id()) == ("none", "access-denied")
    host.converge(superuser={})
    assert not becomes_root(host, "pat", "sudo")


@on_each_cockpit("backports")
def test_bridges_are_chosen_and_ordered_and_the_rest_of_the_override_stays(host):
    theirs = {"docs": [{"label": "Our wiki", "url": "https://wiki.example.org"}]}
    host.write(OVERRIDE, json.dumps(theirs))
    custom = {"label": "Break glass", "spawn": "sudo -k -A cockpit-bridge --privileged"}
    custom_id = "sudo" if host.flavour == "bookworm" else "Break glass"

    host.converge(superuser={"users": ["john"], "bridges": ["pkexec", custom]})

    with host.session("john") as session:
        assert session.superuser("Bridges") == ["pkexec", custom_id]
        assert len(session.superuser("Methods")) == 2
        assert session.manifests()["shell"]["docs"] == theirs["docs"]
    assert becomes_root(host, "john", "pkexec")
    assert becomes_root(host, "john", custom_id)
    assert not becomes_root(host, "outsider", "pkexec")
    host.converge(superuser={})
    assert json.loads(host.read(OVERRIDE)) == theirs


@on("trixie")
def test_an_override_that_would_break_logins_is_refused_or_undone(host):
    host.write(OVERRIDE, '{"docs": [,]}')
    assert f"{OVERRIDE}, line 1" in host.refusal(superuser={"bridges": ["sudo"]})
    host.write(OVERRIDE, '{"priority": "high"}')
    assert "could not load shell" in host.refusal(superuser={"bridges": ["sudo"]})


@on("sudo-rs")
def test_with_sudo_rs_only_pkexec_works_and_the_run_says_so(host):
    result = host.policy(superuser={"groups": "platform"})
    assert result["unusable_bridges"] == ["sudo"]
    assert "sudo-rs 0.2.5" in warnings_of(result)
    assert not becomes_root(host, "pat", "sudo")

    assert host.policy(superuser={"groups": "platform", "bridges": "pkexec"})["unusable_bridges"] == []
    assert becomes_root(host, "pat", "pkexec")


@on_each_cockpit("bookworm")
def test_hidden_pages_leave_the_menu_and_come_back(host):
    host.write(
        "/usr/share/cockpit/storaged/manifest.json", '{"name": "storage", "menu": {"index": {"label": "Storage"}}}'
    )

    def entries():
        with host.session("alice") as session:
            manifests = [one for one in session.manifests().values() if isinstance(one, dict)]
        return {
            entry["label"] for one in manifests for part in ("menu", "tools") for entry in one.get(part, {}).values()
        }

    everything, before = entries(), host.snapshot()
    host.converge(hidden_pages=["terminal", "Storage", "accounts"])
    assert everything - entries() == {"Terminal", "Storage", "Accounts"}
    host.converge(hidden_pages=[])
    assert host.snapshot() == before
