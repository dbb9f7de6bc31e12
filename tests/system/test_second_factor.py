"""A code after the password: who is asked, what gets round it, and where the secrets go."""

import json
import re

import pytest

from tests.documents import shell_block, yaml_blocks
from tests.lab.cockpit import code
from tests.lab.controller import Controller
from tests.lab.hosts import PASSWORD

from .support import CONF, CONSOLE, effects_of, first_on, on, warnings_of

PACKAGE = "libpam-google-authenticator"
SECRET, OTHER = "MFRGGZDFMZTWQ2LKNNWG23TPOBYXE43U", "GEZDGNBVGY3TQOJQ"
FACTOR = {"groups": "platform", "users": "john", "secrets": {"pat": SECRET, "elsewhere": OTHER}}
SECRETS = "/var/lib/google-authenticator"


def with_code(host, user, text, password=PASSWORD):
    first = host.login(user, password=password)
    return (first.answer(text) if first.is_prompt else first).status


def kinds(host):
    return {one["kind"] for one in host.module("access_info")["findings"]}


@first_on("bookworm", "trixie", "backports", "bullseye", "sudo-rs")
def test_those_named_need_a_code_once_and_nobody_gets_round_it(host):
    assert "cockpit_install_second_factor" in host.refusal(second_factor=FACTOR)
    host.install(PACKAGE)
    host.output("ssh-keyscan 127.0.0.1 >/etc/ssh/ssh_known_hosts")
    bridge = "pkexec" if host.flavour == "sudo-rs" else "sudo"
    host.policy(superuser={"groups": "platform", **({"bridges": bridge} if bridge != "sudo" else {})})
    before = host.snapshot()

    result = host.converge(
        second_factor=FACTOR, expect=[{"user": "pat", "login": True}, {"user": "john", "login": False}]
    )

    assert (effects_of(result), "cannot log in: john." in warnings_of(result)) == ({"john loses login"}, True)
    assert SECRET not in json.dumps(result)
    assert host.output(f"stat -c '%a %U %n' {SECRETS}/*") == f"400 root {SECRETS}/cockpit-access-pat"
    assert (host.admits("bob"), host.admits("pat"), with_code(host, "john", code(SECRET))) == (True, False, 401)
    assert (with_code(host, "pat", "000000"), with_code(host, "pat", code(SECRET, -1), "wrong")) == (401, 401)
    used = code(SECRET, 1)
    with host.login("pat", superuser="any").answer(used, superuser="any").session() as session:
        assert bridge != "sudo" or (session.superuser("Current") != "none", session.root_id()) == (True, "0")
    assert host.login("pat", path="/cockpit+=127.0.0.1").status != 200
    assert not host.policy(second_factor=FACTOR)["changed"]
    assert with_code(host, "pat", used) == 401
    users = host.module("access_info")["users"]
    assert [users[name]["second_factor"] for name in ("pat", "john", "bob")] == [True, True, False]
    assert ("have no secret" in users["john"]["login_refusal"], "second_factor_bypassed" in kinds(host)) == (
        True,
        False,
    )

    host.output("useradd --non-unique --uid $(id -u john) john2")
    result = host.converge(second_factor={**FACTOR, "secrets": {"pat": OTHER.lower()}})
    assert "john2 has the user id of john" in warnings_of(result)
    assert with_code(host, "pat", code(OTHER)) == 200
    rolled_back = host.module("transaction", state="rolled_back")
    assert (OTHER in json.dumps(rolled_back), "work again for: pat." in warnings_of(rolled_back)) == (False, True)
    assert with_code(host, "pat", code(OTHER, 1)) == 401
    assert "second_factor is not set" in warnings_of(host.policy())
    host.converge(second_factor={})
    assert (host.admits("john"), host.output(f"ls -A {SECRETS}"), host.read(CONF).strip()) == (True, "", "")
    assert [line for line in set(host.snapshot()) ^ set(before) if CONF not in line] == []


@first_on("trixie", "bullseye")
def test_the_code_and_the_deny_list_follow_renamed_accounts(host):
    host.install(PACKAGE)
    factor = {"users": "john", "groups": "platform", "secrets": {"john": SECRET, "pat": OTHER}}
    policy = {"second_factor": factor, "login": {"deny_users": "root, outsider"}}
    host.policy(**policy)

    host.output("usermod -l jack john; usermod -l insider outsider; groupmod -n core platform")

    used = code(SECRET)
    assert (host.admits("jack"), with_code(host, "jack", used), host.admits("insider")) == (False, 200, False)
    assert "second_factor_renamed" in kinds(host)

    warnings = warnings_of(host.converge(**policy))

    for old, new in (("john", "jack"), ("platform", "core"), ("outsider", "insider")):
        assert f"{old} was renamed to {new}" in warnings
    assert (with_code(host, "jack", used), with_code(host, "jack", code(SECRET, 1))) == (401, 200)
    assert (host.admits("pat"), with_code(host, "pat", code(OTHER))) == (False, 200)
    assert (host.admits("insider"), host.admits("bob")) == (False, True)


@on("directory")
@pytest.mark.matrix
def test_a_directory_account_needs_its_code_under_every_spelling(host, boot):
    donor = boot("trixie")
    donor.install(PACKAGE)
    module = donor.output("ls /usr/lib/*/security/pam_google_authenticator.so")
    host.output(f"base64 -d >{module}", stdin=donor.output(f"base64 {module}"))
    factor = {"groups": "CORP\\Web Operators", "secrets": {"CORP\\Dana": SECRET}}
    assert "Kerberos logins would need no code" in host.refusal(second_factor=factor)

    host.converge(second_factor=factor, conf={"negotiate": {"action": "none"}})

    spellings = ("dana@corp.example", "CORP\\DANA", "Dana@CORP.EXAMPLE")
    assert [host.login(name).is_prompt for name in spellings] == [True] * 3
    used = code(SECRET)
    assert [with_code(host, name, used) for name in spellings[1:]] == [200, 401]
    assert host.admits("CORP\\eve")

    host.output("samba-tool user rename dana --samaccountname=dora --upn=dora@corp.example")
    host.output("samba-tool group rename 'Web Operators' --samaccountname='Web Team'")
    host.restart_sssd()
    assert "second_factor_renamed" in kinds(host)
    assert "renamed to web team@corp.example" in warnings_of(host.converge(second_factor=factor))
    assert (host.admits("CORP\\dora"), with_code(host, "CORP\\dora", code(SECRET, 1))) == (False, 200)
    host.stop_directory()
    assert not host.policy(second_factor=factor)["changed"]


@pytest.mark.matrix
def test_each_way_round_is_refused_until_it_is_accepted(host):
    host.install(PACKAGE)
    handler, certificates = {"bearer": {"command": CONSOLE}}, {"WebService": {"ClientCertAuthentication": True}}
    assert "add handlers to allow_bypass" in host.refusal(second_factor=FACTOR, auth_handlers=handler)
    assert "contradicts second_factor" in host.refusal(second_factor=FACTOR, conf={"WebService": {"LoginTo": True}})
    host.output("touch /etc/krb5.keytab")
    assert "add kerberos to allow_bypass" in host.refusal(second_factor=FACTOR)
    host.converge(second_factor={**FACTOR, "allow_bypass": "kerberos"})
    assert "Certificate logins would need no code" in host.refusal("cockpit_conf", sections=certificates)
    assert "handler of bearer" in host.refusal(auth_handlers=handler)

    everything = {**FACTOR, "allow_bypass": "kerberos, certificate, handlers, connect_to"}
    host.converge(second_factor=everything, auth_handlers=handler, conf=certificates)
    assert ("LoginTo" in host.read(CONF), "second_factor_bypassed" in kinds(host)) == (False, False)

    host.output("sed -i 's/substack *common-auth/include common-auth/' /etc/pam.d/cockpit")
    host.output("sed -i '1i auth sufficient pam_unix.so' /etc/pam.d/common-auth")
    assert (host.admits("pat"), host.module("access_info")["users"]["pat"]["second_factor"]) == (True, False)
    assert "Make that line 'auth substack common-auth'" in host.refusal(second_factor=everything)


@pytest.mark.matrix
def test_no_rollback_of_another_change_opens_a_way_round(host):
    host.install(PACKAGE)
    host.policy(conf={"WebService": {"LoginTo": False}, "negotiate": {"action": "none"}}, change_id="first")
    host.converge(second_factor=FACTOR, reauthorize={"services": "cockpit"})
    assert not host.policy(reauthorize={"services": "cockpit"})["changed"]
    assert '"Connect to" would need no code' in host.refusal("transaction", state="rolled_back", id="first")


@pytest.mark.matrix
def test_the_audit_sees_through_a_hand_written_nullok(host):
    host.install(PACKAGE)
    host.output("echo 'auth required pam_google_authenticator.so nullok' >>/etc/pam.d/cockpit")
    host.output(
        f"cd ~pat; printf '{SECRET}\\n\" TOTP_AUTH\\n' | install -m 0400 -o pat /dev/stdin .google_authenticator"
    )

    report = host.module("access_info", users=["pat", "bob"])

    assert [one["second_factor"] for one in report["users"].values()] == [True, False]
    assert (with_code(host, "pat", code(SECRET)), host.admits("pat"), host.admits("bob")) == (200, False, True)
    assert "has nullok" in str(report["findings"])


@pytest.mark.browser
@first_on("trixie", "bookworm", "backports")
@pytest.mark.matrix
def test_a_secret_made_as_the_docs_say_works_in_chromium_and_is_shown_nowhere(host, tmp_path, page):
    controller = Controller(tmp_path, [host])
    controller.encrypted("sets the vault's password")
    (tmp_path / "inventory/group_vars").mkdir(parents=True)
    (tmp_path / "group_vars").symlink_to("inventory/group_vars")
    making = shell_block("docs/guide/second-factor.md", "secret=").replace("qrencode -t ansiutf8", "cat")
    (secret,) = re.findall(r"secret=(\w+)&", controller.run("sh", "-ec", making))
    controller.set_policy({}, **yaml_blocks("docs/guide/second-factor.md")[0])
    host.install(PACKAGE)

    said = controller.playbook("cockpit_fleet.access.rollout", "--diff", "-vvvvv")
    said += controller.playbook("cockpit_fleet.access.audit", "-vvv")

    said += host.journal("-a -o verbose") + "".join(one.read_text() for one in tmp_path.glob("cockpit-audit/*"))
    assert (secret in said, "john lost login" in said) == (False, True)
    assert host.output(f"grep -rl {secret} /etc /var /run /home /tmp") == f"{SECRETS}/cockpit-access-pat"
    page.goto(f"https://127.0.0.1:{host.web_port}/")
    page.fill("#login-user-input", "pat")
    page.fill("#login-password-input", PASSWORD)
    page.click("#login-button")
    page.get_by_text("Verification code").wait_for()
    page.fill("#conversation-input", code(secret))
    page.click("#login-button")
    page.locator("iframe[name$='/system']").wait_for()


@on("trixie")
@pytest.mark.matrix
def test_an_upgrade_of_cockpit_keeps_our_entries_or_the_audit_finds_their_loss(host):
    host.install(PACKAGE)
    policy = {"second_factor": FACTOR, "login": {"allow_groups": "platform, g1"}}
    host.policy(**policy)
    host.output("cd /tmp; apt-get download -qq cockpit-ws; dpkg-deb -R cockpit-ws_*.deb package")

    def upgrade(*options):
        change = "cd /tmp; echo '# newer' >>package/etc/pam.d/cockpit; dpkg-deb -Znone -b package newer.deb"
        return host.succeeds(f"{change}; dpkg {' '.join(options)} -i newer.deb")

    assert not upgrade()
    assert upgrade("--force-confold")
    assert (host.admits("pat"), host.admits("outsider"), "pam_entries_lost" in kinds(host)) == (False, False, False)
    assert upgrade("--force-confnew")
    assert (host.admits("pat"), host.admits("outsider"), "pam_entries_lost" in kinds(host)) == (True, True, True)
    host.converge(**policy)
    assert (host.admits("pat"), "pam_entries_lost" in kinds(host)) == (False, False)
