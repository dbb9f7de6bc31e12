"""Secrets in errors, PEM as people paste it, and client addresses."""

import ipaddress
import ssl

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plugins.module_utils._base.errors import Errors
from plugins.module_utils._engine import keys, policy
from plugins.module_utils._features.certificate import pem
from plugins.module_utils._features.login import access_file
from tests.certificates import pair

SECRET = "MFRGGZDFMZTWQ2LKNNWG23TPOBYXE43U"
PAIR = pair()
KEY_LINE = PAIR["key"].splitlines()[1]


def read(**options):
    errors = Errors()
    features = policy.Policy(keys.layers_of(options), errors).features
    return {feature.NAME: feature for feature in features}, " ".join(errors)


@pytest.mark.parametrize(
    "options",
    [
        {"second_factor": SECRET},
        {"second_factor": [{"secrets": {"a": SECRET}}]},
        {"second_factor": {"users": "a", "secrets": SECRET}},
        {"second_factor": {"users": "a", "secrets": [{"a": SECRET}]}},
        {"second_factor": {"users": "a", "secret": {"a": SECRET}}},
        {"second_factor": {"users": {"a": SECRET}}},
        {"second_factor": {"users": "a", "secrets": {"a": [SECRET]}}},
        {"second_factor": {"users": "a", "secrets": {"a": SECRET + "1"}}},
        {"_layers": {"second_factor": {name: {"secrets": {"a": SECRET + name}} for name in ("AA", "BA")}}},
        {"second_factor": {"users": "a", "secrets": {f"a:{SECRET}": None}}},
        {"second_factor": {"users": "a", "secrets": {SECRET: "a"}}},
        {"certificate": PAIR["key"]},
        {"certificate": {"cert": PAIR["key"], "key": PAIR["cert"]}},
        {"certificate": {"cert": PAIR["cert"] + PAIR["key"], "key": PAIR["key"]}},
        {"certificate": {"cert": PAIR["cert"], "key_file": PAIR["key"]}},
        {"certificate": {"cert": PAIR["cert"], "key": [PAIR["key"]]}},
        {"certificate": {"cert": "", "key": ""}},
        {"_layers": {"certificate": {"a": PAIR, "b": pair()}}},
    ],
)
def test_a_mistake_is_refused_and_shows_no_secret(options):
    said = read(**options)[1]
    assert said
    assert (SECRET[:12] in said, KEY_LINE[-12:] in said) == (False, False)


@pytest.mark.parametrize(
    "paste",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", " "),
        lambda text: text.replace("\n", "\\n"),
        lambda text: "\ufeffBag Attributes\n  " + text.replace("\n", "\n  ").rstrip(),
    ],
)
def test_pem_is_read_however_it_was_pasted(paste):
    certificate = read(certificate={name: paste(text) for name, text in PAIR.items()})[0]["certificate"].certificate
    assert (certificate.cert, certificate.key) == (PAIR["cert"], PAIR["key"])


@pytest.mark.parametrize("days", [1, 20000])
def test_dates_before_and_after_2050(days):
    start, end = pem.validity_period(ssl.PEM_cert_to_DER_cert(pair(start=0, end=days)["cert"]))
    assert end - start == days * 86400


@given(st.binary(max_size=40), st.integers(0, 200))
def test_a_damaged_certificate_is_an_error_and_no_crash(junk, place):
    body = pem.parse(PAIR["cert"])[0].body
    damaged = pem.render([pem.Block(pem.CERTIFICATE, body[:place] + junk)])
    said = read(certificate={**PAIR, "cert": damaged})[1]
    assert not said or "certificate.cert" in said


@given(st.ip_addresses(), st.integers(0, 128), st.ip_addresses(v=4))
def test_an_ipv4_client_is_admitted_only_by_an_ipv4_network(address, prefix, client):
    network = ipaddress.ip_network((address, min(prefix, address.max_prefixlen)), strict=False)
    origins = [ipaddress.ip_network(row[6:]) for row in access_file.render([str(network)]).splitlines()[:-1]]
    mapped = ipaddress.ip_address(f"::ffff:{client}")
    is_meant = client in network or (mapped in network and network.prefixlen >= 96)
    assert any(mapped in one for one in origins) == is_meant


@pytest.mark.parametrize("network", ["10.0.0.1/8", "10", "example.org", "10.0.0.0/33", "ALL", "fe80::1%eth0", []])
def test_what_is_no_network_is_refused(network):
    assert "login.allow_from" in read(login={"allow_from": network})[1]
