"""`certificate`."""

import json

import pytest

from tests.unit.simulated.certificates import pair
from tests.unit.simulated.flavours import on

from .support import mentions, warns

CERT = "/etc/cockpit/ws-certs.d/zz-cockpit-access.cert"
KEY = "/etc/cockpit/ws-certs.d/zz-cockpit-access.key"
LINKED = {"cert_file": "/etc/tls/host.crt", "key_file": "/etc/tls/host.key"}
KEY_LINE = pair()["key"].split("\n")[2]


def test_the_key_is_for_root_alone_and_appears_in_no_result(machine):
    machine.systemd.start("cockpit.service")
    result = machine.converge(certificate=pair())
    assert result["restart"] == "done"
    assert machine.read(CERT).endswith(pair()["cert"])
    assert (machine.read(KEY), machine.permissions(KEY)) == (pair()["key"], (0o600, 0, 0))
    results = [result, machine.policy(certificate={})]
    assert not machine.exists(KEY)
    results.append(machine.module("transaction", state="rolled_back"))
    assert machine.read(KEY) == pair()["key"]
    assert KEY_LINE not in json.dumps([results, machine.syslog])


@on("bullseye")
def test_an_old_cockpit_reads_the_key_through_its_group(machine):
    machine.policy(certificate=pair())
    assert machine.permissions(KEY) == (0o640, 0, 110)


def test_files_on_the_host_are_linked(machine):
    assert LINKED["cert_file"] in machine.refusal(certificate=LINKED)
    machine.write(LINKED["cert_file"], pair(end=5)["cert"])
    machine.write(LINKED["key_file"], pair(end=5)["key"], uid=1002)
    assert mentions(machine.refusal(certificate=LINKED), "key_file", "1002")
    machine.chown(LINKED["key_file"], 0)
    result = machine.policy(certificate=LINKED)
    assert [machine.fs.readlink(path) for path in (CERT, KEY)] == list(LINKED.values())
    assert warns(result, "2030-01-06")
    assert warns(result, "key_file", "0600")


def test_a_certificate_that_expired_in_place_does_not_hold_up_the_policy(machine):
    machine.policy(certificate=pair())
    machine.advance(91 * 86400)
    assert warns(machine.policy(certificate=pair()), "certificate", "expired")


@pytest.mark.parametrize(
    ("certificate", "word"),
    [
        ({"cert": pair()["cert"]}, "key_file"),
        ({**pair(), "key": pair("other")["key"]}, "key"),
        ({**pair(), "key": pair()["cert"]}, "certificate.key"),
        ({**pair(), "cert": pair()["cert"] + pair()["key"]}, "certificate.cert"),
        ({**pair(), "cert": "/etc/tls/host.crt"}, "cert_file"),
        ({"cert": pair()["cert"], "key_file": pair()["key"]}, "key_file"),
        (pair(start=-9, end=-1), "2029-12-31"),
        (pair(start=1), "2030-01-02"),
    ],
    ids=["no key", "other key", "not a key", "key in cert", "path as cert", "key as path", "expired", "not yet valid"],
)
def test_a_bad_certificate_is_refused_without_showing_the_key(machine, certificate, word):
    message = machine.refusal(certificate=certificate)
    assert mentions(message, "certificate", word)
    assert KEY_LINE not in message


def test_a_certificate_that_cockpit_does_not_serve_is_refused(machine):
    machine.network.breaks_tls = True
    assert mentions(machine.refusal(certificate=pair()), "TLS", "9090")
    machine.write("/etc/cockpit/ws-certs.d/zzz.cert", pair("rival")["cert"])
    assert "zzz.cert" in machine.refusal(certificate=pair())
