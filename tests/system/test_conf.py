import pytest

from .support import CONF, first_on, on_each_cockpit, warnings_of

PASSWORDS_OFF = {"basic": {"action": "none"}}


@on_each_cockpit("trixie")
def test_both_parsers_obey_a_repaired_file(host):
    host.write(
        CONF, "\ufeff; ours\r\n[session]\r\nIdleTimeout: 7 \r\n[Basic]\r\naction = none\r\n[session]\r\n", "0600"
    )
    assert host.admits("alice")

    result = host.converge("cockpit_conf", sections={"WebService": {"LoginTitle": "Lab"}}, allow_lockout=True)

    assert "had been discarding" in warnings_of(result)
    assert "[basic] action = none" in warnings_of(result)
    assert host.login("alice").reason == "Authentication disabled"
    host.converge("cockpit_conf", sections={"basic": None})
    with host.session("alice") as session:
        assert session.idle_timeout() == 7
    assert "# ours" in host.read(CONF)


@first_on("trixie", "bookworm")
def test_sessions_end_only_for_a_change_that_needs_it(host):
    with host.session("alice") as session:
        assert host.converge("cockpit_conf", sections={"Session": {"IdleTimeout": 9}})["restart"] == "not_needed"
        deferred = host.module("cockpit_conf", sections=PASSWORDS_OFF, restart=False, allow_lockout=True)
        assert deferred["restart"] == "deferred"
        assert "old settings" in warnings_of(deferred)
        host.module("sudoers_dropin", name="60_other", content="# nothing")
        assert session.spawn("whoami") == "alice"
        assert host.admits("bob")

        caught_up = host.converge("cockpit_conf", sections=PASSWORDS_OFF)

        assert (caught_up["restart"], caught_up["files"]) == ("done", [])
        assert host.login("bob").reason == "Authentication disabled"
        with pytest.raises(Exception, match=r"(?i)session|closed|lost|eof|pipe|reset"):
            session.spawn("whoami")


def test_leaving_no_way_to_log_in_is_refused(host):
    assert "no login scheme left" in host.refusal(conf=PASSWORDS_OFF)
    assert "no login scheme left" in host.refusal(conf=PASSWORDS_OFF, check=True)
    assert "IdleTimeout" in host.refusal(conf={**PASSWORDS_OFF, "Session": {"idle_timeout": 5}}, allow_lockout=True)
    assert host.admits("alice")


@pytest.mark.parametrize(
    ("host", "ignored", "obeyed"),
    [("bookworm", "AllowMultiHost", "connectToUnknownHosts"), ("trixie", "connectToUnknownHosts", "AllowMultiHost")],
    indirect=["host"],
)
def test_warns_of_what_this_version_ignores(host, ignored, obeyed):
    result = host.policy(conf={"WebService": {"AllowMultiHost": False}, "Ssh-Login": {"connectToUnknownHosts": False}})
    assert ignored in warnings_of(result)
    assert obeyed not in warnings_of(result)
    assert f"{ignored} = false" in host.read(CONF)


def test_a_list_of_origins_is_enforced(host):
    own = f"https://127.0.0.1:{host.web_port}"
    host.policy(conf={"WebService": {"Origins": ["https://console.example.org", own]}})
    with host.session("alice") as session:
        assert session.spawn("whoami") == "alice"
    host.policy(conf={"WebService": {"Origins": ["https://console.example.org"]}})
    with pytest.raises(Exception, match="403"):
        host.session("alice")


@first_on("bookworm", "bullseye", "trixie")
def test_connect_to_is_pointed_out_and_login_to_closes_it(host):
    def connects():
        return host.login("outsider", path="/cockpit+=127.0.0.1").status == 200

    host.output("sed 's/^/127.0.0.1 /' /etc/ssh/ssh_host_*.pub >/etc/ssh/ssh_known_hosts")
    gates = {"login": {"allow_users": "alice"}}
    assert "LoginTo" in warnings_of(host.policy(**gates, expect={"user": "outsider", "login": False}))
    report = host.module("access_info")
    assert (host.admits("outsider"), connects(), report["users"]["outsider"]["login_doors"]) == (
        False,
        True,
        ["connect_to"],
    )
    assert "connect_to_open" in str(report["findings"])

    assert warnings_of(host.converge(**gates, conf={"WebService": {"LoginTo": False}})) == ""

    assert (host.admits("alice"), connects(), host.module("access_info")["findings"]) == (True, False, [])
    assert warnings_of(host.converge(**gates, conf={"WebService": {"LoginTo": True}})) == ""
    assert connects()


def test_a_symbolic_link_survives_unless_others_control_its_target(host):
    host.write("/srv/cockpit.conf", "[Session]\nIdleTimeout = 3\n", "0600")
    host.output(f"ln -s /srv/cockpit.conf {CONF}")
    host.converge(conf={"negotiate": {"action": "none"}})
    assert host.output(f"readlink {CONF}; stat -c %a /srv/cockpit.conf").split() == ["/srv/cockpit.conf", "644"]
    with host.session("alice") as session:
        assert session.idle_timeout() == 3

    host.output(f"ln -sf /home/bob/cockpit.conf {CONF}")
    assert "/home/bob belongs to" in host.refusal(conf={"negotiate": {"action": "none"}})
