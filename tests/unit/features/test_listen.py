"""`listen`, with SELinux and firewalld."""

import pytest

from tests.unit.simulated.extras import Firewalld, SELinux

from .support import UNITS, mentions, warns

FOLDER = f"{UNITS}/cockpit.socket.d"
FILE = f"{FOLDER}/zz-cockpit-access.conf"


def test_cockpit_moves_to_the_port_and_addresses_and_back(machine):
    before = machine.snapshot()
    result = machine.converge(listen={"port": 9443, "addresses": ["127.0.0.1", "2001:db8::1"]})
    streams = ["127.0.0.1:9443", "[2001:db8::1]:9443"]
    assert machine.lines(FILE) == [
        "[Socket]",
        "ListenStream=",
        *("ListenStream=" + one for one in streams),
        "FreeBind=yes",
    ]
    assert machine.systemd.listening == streams
    assert warns(result, "2001:db8::1")
    machine.policy(listen={})
    assert machine.systemd.cockpit_ports() == [9090]
    assert machine.changed_since(before) == []


def test_the_label_and_the_opening_follow_the_port(machine):
    selinux, firewalld = SELinux(machine), Firewalld(machine)
    firewalld.zones.append("internal")
    assert warns(machine.converge(listen={"port": 443, "firewall": True}), "firewall", "internal")
    assert selinux.local == {443: "websm_port_t"}
    assert firewalld.running == firewalld.permanent == {"public 443/tcp"}
    machine.policy(listen={"port": 9443, "firewall": True})
    assert selinux.local == {9443: "websm_port_t"}
    assert firewalld.running == firewalld.permanent == {"public 9443/tcp"}
    machine.policy(listen={})
    assert (selinux.local, firewalld.running, firewalld.permanent) == ({}, set(), set())


def test_a_port_that_someone_else_opened_stays_open(machine):
    firewalld = Firewalld(machine)
    firewalld.running, firewalld.permanent = {"public 443/tcp"}, {"public 443/tcp"}
    machine.policy(listen={"port": 443, "firewall": True})
    machine.policy(listen={})
    assert firewalld.running == firewalld.permanent == {"public 443/tcp"}


def test_a_restart_that_fails_undoes_the_files_the_label_and_the_opening(machine):
    selinux, firewalld = SELinux(machine), Firewalld(machine)
    machine.fail("systemctl", "restart", "cockpit.socket", times=1)
    message = machine.refusal(listen={"port": 9443, "firewall": True}, login={"allow_users": ["bob"]})
    assert mentions(message, "cockpit.socket", "undone")
    assert (selinux.local, firewalld.running, firewalld.permanent) == ({}, set(), set())
    assert machine.systemd.cockpit_ports() == [9090]


@pytest.mark.parametrize("how", ["timer", "rollback"])
def test_an_undo_moves_cockpit_back(machine, how):
    firewalld = Firewalld(machine)
    machine.policy(listen={"port": 9443, "firewall": True}, confirm_within=60)
    if how == "timer":
        machine.advance(61)
    else:
        machine.module("transaction", state="rolled_back")
    assert (machine.systemd.cockpit_ports(), firewalld.permanent) == ([9090], set())


@pytest.mark.parametrize(
    ("listen", "words"),
    [
        ({"port": 0}, ["port", "0"]),
        ({"port": 22}, ["port", "22"]),
        ({"addresses": ["localhost"]}, ["addresses", "localhost"]),
        ({"addresses": ["fe80::1"]}, ["addresses", "fe80::1"]),
        ({"addresses": ["203.0.113.5"]}, ["addresses", "203.0.113.5"]),
        ({"firewall": True}, ["firewall", "firewalld"]),
    ],
)
def test_a_bad_listen_is_refused(machine, listen, words):
    assert mentions(machine.refusal(listen=listen), *words)


def test_a_move_is_refused_if_it_may_not_restart_or_would_be_overruled(machine):
    machine.systemd.start("cockpit.service")
    assert mentions(machine.refusal(listen={"port": 9443}, restart=False), "listen", "restart")
    machine.write(f"{FOLDER}/zzz.conf", "[Socket]\nListenStream=8080\n")
    assert mentions(machine.refusal(listen={"port": 9443}), "listen", "8080")
