"""The port, the certificate and client addresses. SELinux and firewalld are in tests/vm."""

import json
import ssl

import pytest

from tests.certificates import pair
from tests.documents import policy_under

from .support import eventually, first_on, is_alive, on_each_cockpit, warnings_of

FOLDER = "/etc/cockpit/ws-certs.d"
PAGE = "docs/guide/listening.md"


def status(host, url, *options):
    return host.run(
        f"curl -sgk -u bob:lab-password -o /dev/null -w '%{{http_code}}' {' '.join(options)} {url}/cockpit/login"
    ).stdout


def served(host):
    return ssl.get_server_certificate(("127.0.0.1", host.web_port))


def findings(host):
    return " ".join(one["problem"] for one in host.module("access_info", users=["bob"])["findings"])


@on_each_cockpit("trixie", "bullseye")
def test_the_port_moves_and_comes_back_by_the_timer(host):
    before = host.snapshot()
    host.output("systemctl start nginx")
    assert "in use by another program" in host.refusal(listen={"port": 80})
    assert "not an address of this host" in host.refusal(listen={"addresses": "192.0.2.1"})
    assert "needs a running firewalld" in host.refusal(listen={"firewall": True})
    with host.session("bob") as session:
        assert "Set restart: true" in host.refusal(listen={"port": 443}, restart=False)
        assert host.converge(**policy_under(PAGE, "Port and addresses"))["restart"] == "done"
        assert not is_alive(session)

    urls = ["https://127.0.0.1:8443", "https://[::1]:8443", f"https://{host.address()}:8443", "https://127.0.0.1:9090"]
    assert [status(host, url) for url in urls] == ["200", "200", "000", "000"]
    host.policy(listen={"port": 443}, confirm_within=600)
    assert status(host, f"https://{host.address()}") == "200"
    host.fire_revert_timer(2)
    eventually(lambda: status(host, urls[0]) == "200")

    host.write("/etc/systemd/system/cockpit.socket.d/zzz.conf", "[Socket]\nListenStream=9999\n")
    assert "by a drop-in that is read after" in host.refusal(listen={"port": 444})
    host.output("rm /etc/systemd/system/cockpit.socket.d/zzz.conf")
    assert status(host, urls[0]) == "200"
    host.converge(listen={})
    assert (host.admits("bob"), host.snapshot()) == (True, before)


@on_each_cockpit("backports", "bullseye")
def test_a_certificate_is_served_or_refused(host):
    stock, first, second = served(host), pair(), pair("second", end=9)
    assert "not that of the first certificate" in host.refusal(certificate={**first, "key": second["key"]})
    assert "expired at" in host.refusal(certificate=pair(start=-9, end=-1))
    host.write(f"{FOLDER}/zzz.crt", stock)
    assert f"would serve {FOLDER}/zzz.crt instead" in host.refusal(certificate=first)
    assert "Cockpit cannot start with" in findings(host)
    host.output(f"rm {FOLDER}/zzz.crt")

    result = host.converge(certificate=first)

    assert (served(host), host.admits("bob"), findings(host)) == (first["cert"], True, "")
    assert first["key"].splitlines()[1] not in json.dumps(result) + host.journal("-a")
    assert not host.succeeds(f"cat {FOLDER}/zz*.key", user="bob")
    host.write("/etc/pki/console.pem", second["cert"])
    host.write("/etc/pki/console.key", second["key"], "0600")
    linked = host.converge(certificate={"cert_file": "/etc/pki/console.pem", "key_file": "/etc/pki/console.key"})
    assert (served(host), "ends at" in warnings_of(linked), "ends at" in findings(host)) == (second["cert"], True, True)
    assert "certificate is not set" in warnings_of(host.policy())
    host.module("transaction", state="rolled_back")
    assert served(host) == first["cert"]

    # Cockpit now fails to start with any certificate but the first.
    test = f"ExecStartPre=+/bin/grep -q {first['cert'].splitlines()[3]} {FOLDER}/zz-cockpit-access.cert"
    host.write("/etc/systemd/system/cockpit.service.d/picky.conf", f"[Service]\n{test}\n")
    host.output("systemctl daemon-reload; systemctl stop cockpit.service")
    assert "made no TLS connection" in host.refusal(certificate=second)
    assert served(host) == first["cert"]
    host.output("rm /etc/systemd/system/cockpit.service.d/picky.conf; systemctl daemon-reload")
    host.converge(certificate={})
    assert served(host) == stock


@pytest.mark.matrix
def test_a_vaulted_key_is_shown_at_no_verbosity(host, controller):
    given = pair()
    controller.write("console.pem", given["cert"])
    controller.write("group_vars/all.yml", "vault_console_key: " + controller.encrypted(" " + given["key"]))
    controller.set_policy(policy_under(PAGE, "Certificate"))

    said = controller.role("cockpit_access", "--diff", "-vvvvv")

    assert (served(host), given["key"].splitlines()[1] in said) == (given["cert"], False)


@first_on("bookworm", "trixie", "backports", "bullseye")
def test_logins_come_only_from_the_allowed_addresses(host):
    host.output("systemctl start cockpit.service")
    grant = {"g": {"users": "bob", "login": True}}

    def admitted(*networks):
        host.policy(login={"allow_from": list(networks), "allow_users": "pat"}, grants=grant)
        calls = [("127.0.0.1", "--interface 127.0.0.1"), ("127.0.0.1", "--interface 127.9.0.1"), ("[::1]",)]
        return [status(host, f"https://{address}:9090", *options) == "200" for address, *options in calls]

    assert admitted("127.9.0.0/16") == [False, True, False]
    assert admitted("127.0.0.1", "::1") == [True, False, True]
    assert (admitted("0.0.0.0/0"), admitted("::/0")) == ([True, True, False], [False, False, True])
    host.policy(login=host.module("playbook_step", step="adopt_read")["policy"]["login"])
    assert [status(host, f"https://{one}:9090") == "200" for one in ("127.0.0.1", "[::1]")] == [False, True]
    assert "logins only from 192.0.2.0/24" in warnings_of(host.policy(login={"allow_from": "192.0.2.0/24"}, check=True))
    assert "from any address again" in warnings_of(host.policy(login={}, check=True))
    host.output("rm /etc/cockpit/allowed-addresses")
    assert status(host, "https://[::1]:9090") != "200"

    proxied = policy_under("docs/guide/harden-login.md", "Client addresses", -1)
    if host.flavour == "bullseye":
        assert "lacks ForwardedForHeader" in host.refusal(**proxied)
        return
    assert "can forge" in warnings_of(host.policy(**{**proxied, "listen": {}}))
    assert warnings_of(host.converge(**proxied, prune=False)) == ""
    site = "location / { proxy_pass https://127.0.0.1:9090;"
    site += " proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for; }"
    host.write("/etc/nginx/conf.d/proxy.conf", f"server {{ listen 8080; listen [::1]:8080; {site} }}")
    host.output("systemctl start nginx")
    forged = "-H 'X-Forwarded-For: 10.1.2.3'"
    assert status(host, f"http://{host.address()}:8080", "--noproxy '*'") == "200"  # the lab's network is in 10/8
    assert status(host, "http://127.0.0.1:8080", forged) != "200"


@pytest.mark.matrix
def test_an_undo_is_verified_too_and_minds_restart(host):
    old, new = pair("old"), pair("new")
    host.write("/etc/pki/old.pem", old["cert"])
    host.write("/etc/pki/old.key", old["key"], "0600")
    host.policy(certificate={"cert_file": "/etc/pki/old.pem", "key_file": "/etc/pki/old.key"})
    host.output("systemctl stop cockpit.service")
    host.policy(certificate=new, restart=False, confirm_within=600)
    host.fire_revert_timer(2)
    assert served(host) == old["cert"]

    host.policy(certificate=new)
    host.output("rm /etc/pki/old.*; systemctl stop cockpit.service")
    assert "made no TLS connection" in host.refusal("transaction", state="rolled_back")
    assert served(host) == new["cert"]
    host.policy(listen={"addresses": "0.0.0.0"})
    assert "Set restart: true" in host.refusal("transaction", state="rolled_back", restart=False)
