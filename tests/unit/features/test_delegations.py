"""`delegations`, `admins` and the delegation module, with and without NethServer."""

import pytest

from tests.unit.editors import with_each_editor
from tests.unit.simulated import extras, mishaps
from tests.unit.simulated.flavours import on

from .support import (
    APPLICATIONS,
    BACKUP,
    CONF,
    CONSOLE,
    DROPINS,
    PERMS,
    RULES,
    STATE,
    mentions,
    polkit_grants,
    sudo_allows,
    warns,
)

SERVICES = f"{RULES}/41-cockpit-access-services.rules"


@pytest.fixture
def nethserver(machine):
    extras.install_nethserver(machine)
    return machine


def test_groups_get_their_applications_and_admins_get_all(machine):
    delegations = {"web operators": ["web"], "g1": ["backup"]}
    result = machine.converge(applications=APPLICATIONS, delegations=delegations, admins={"users": ["pat"]})
    assert machine.lines(PERMS) == [
        '"%web operators" ALL=NOPASSWD: NSAPI_WEB',
        "%g1 ALL=NOPASSWD: NSAPI_BACKUP",
        "pat ALL=NOPASSWD: NSAPI_BACKUP, NSAPI_WEB",
    ]
    [rule] = polkit_grants(machine, SERVICES)
    assert (rule["groups"], rule["users"], rule["result"]) == (["web operators"], ["pat"], "yes")
    assert rule["details"] == {"unit": ["nginx.service"], "verb": ["start", "stop", "restart", "reload"]}
    assert result["gained"]["groups"] == delegations
    assert machine.permissions(f"{STATE}/configuration") == (0o600, 0, 0)
    assert machine.policy(delegations="g1:backup")["lost"]["groups"] == {"web operators": ["web"]}


def test_an_application_that_asks_for_a_password_wins_in_sudo_and_in_polkit(machine):
    applications = {"web": {"services": ["nginx"]}, "careful": {"services": ["nginx"], "reauthorize": True}}
    machine.policy(applications=applications, delegations={"g1": ["careful", "web"]})
    assert machine.lines(PERMS) == ["%g1 ALL=NOPASSWD: NSAPI_WEB", "%g1 ALL=PASSWD: NSAPI_CAREFUL"]
    assert [rule["result"] for rule in polkit_grants(machine, SERVICES)] == ["auth_self", "yes"]


@on("sudo-rs")
def test_sudo_rs_gets_a_group_with_a_blank_by_its_id(machine):
    machine.policy(applications=APPLICATIONS, delegations={"web operators": ["backup"]})
    assert machine.lines(PERMS) == ["%#3001 ALL=NOPASSWD: NSAPI_BACKUP"]
    assert "no such group" in machine.refusal(delegations={"no such group": ["backup"]})


def test_the_module_adds_removes_and_replaces(machine):
    machine.policy(applications=APPLICATIONS)

    def prop(**options):
        return machine.module("delegation", **options)["prop"]

    assert prop(prop="g1:web,platform:web") == "g1:web,platform:web"
    assert set(prop(groups={"g1": ["backup"]}).split(",")[0].split(":")) == {"g1", "web", "backup"}
    assert prop(groups={"g1": ["WEB"], "platform": []}, state="absent") == "g1:backup"
    assert prop(groups={"platform": ["backup"]}, exclusive=True) == "platform:backup"
    assert machine.lines(PERMS) == ["%platform ALL=NOPASSWD: NSAPI_BACKUP"]
    assert warns(machine.module("application", name="backup", state="absent"), "platform", "backup")
    assert machine.lines(PERMS) == []


def test_an_unknown_application_is_refused(machine):
    message = machine.refusal(applications=APPLICATIONS, delegations={"g1": ["bakup"]})
    assert mentions(message, "delegations.g1", "bakup", "backup")


def test_nobody_gets_more_than_before_or_after_at_any_moment_of_a_change(machine):
    machine.policy(applications={"tool": {"commands": [BACKUP]}}, delegations={"g1": ["tool"]})
    change = {"applications": {"tool": {"commands": [CONSOLE]}}, "delegations": {"platform": ["tool"]}}
    moments = []

    def watch(_operation, path):
        if path.startswith(DROPINS):
            moments.append((sudo_allows(machine, "bob", CONSOLE), sudo_allows(machine, "pat", BACKUP)))

    machine.fs.watchers.append(watch)
    machine.policy(**change)
    assert set(moments) == {(False, False)}
    assert sudo_allows(machine, "pat", CONSOLE)


def test_on_nethserver_its_own_event_writes_the_rules(nethserver):
    result = nethserver.converge(applications=APPLICATIONS, delegations={"g1": ["backup", "storage"]})
    assert ["/sbin/e-smith/signal-event", "delegation-save"] in nethserver.calls
    assert f"|access|green|delegation|{result['prop']}|" in nethserver.read(extras.DATABASE)
    assert nethserver.permissions(extras.DATABASE) == (0o640, 0, 0)
    assert "%g1 ALL=NOPASSWD: NSAPI_PUBLIC, NSAPI_SYSTEM_BACKUP, NSAPI_SYSTEM_STORAGE" in nethserver.lines(PERMS)
    assert "admin ALL=NOPASSWD: NSAPI_BACKUP, NSAPI_WEB" in nethserver.lines(f"{DROPINS}/56_nsapi_admins")
    assert sudo_allows(nethserver, "bob", BACKUP)


def test_a_template_that_grants_more_than_predicted_is_undone(nethserver):
    nethserver.write("/etc/e-smith/custom-fragment", "outsider ALL=NOPASSWD: NSAPI_ADMINS\n")
    assert mentions(nethserver.refusal(delegations={"g1": ["storage"]}), PERMS, "outsider")


def test_an_event_that_fails_undoes_the_whole_change(nethserver):
    nethserver.fail("signal-event", message="no space for logs")
    assert "no space for logs" in nethserver.refusal(applications=APPLICATIONS, delegations={"g1": ["web"]})


def test_after_a_kill_nethservers_database_is_put_back(nethserver):
    before = nethserver.snapshot()
    mishaps.kill(nethserver, PERMS, delegations={"g1": ["storage"]})
    nethserver.policy()
    assert nethserver.changed_since(before) == []


def test_on_nethserver_settings_also_go_into_its_templates(nethserver):
    nethserver.write(f"{extras.MANIFESTS}/mail.json", '{"id": "nethserver-mail"}')
    result = nethserver.policy(
        conf={"WebService": {"LoginTitle": "{exit}"}},
        login={"allow_users": ["bob"]},
        admins={"users": ["pat"], "groups": ["g1"]},
        check=True,
    )
    assert warns(result, "nethserver-mail")
    nethserver.policy(conf={"WebService": {"LoginTitle": "{exit}"}}, login={"allow_users": ["bob"]})
    custom = "/etc/e-smith/templates-custom"
    assert nethserver.lines(f"{custom}{CONF}/99CockpitAccess") == ["[WebService]", r"LoginTitle = \{exit\}"]
    assert "allowed-groups onerr=fail" in nethserver.read(f"{custom}/etc/pam.d/cockpit/89CockpitAccess")


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ({"applications": {"storage": {"commands": [BACKUP]}}}, ["storage", "NSAPI_SYSTEM_STORAGE"]),
        ({"applications": {"tool": {"commands": [BACKUP], "reauthorize": True}}}, ["reauthorize", "NethServer"]),
        ({"applications": {"tool": {"commands": [BACKUP], "runas": "nobody"}}}, ["runas", "NethServer"]),
        ({"admins": {"users": ["pat", "bob"]}}, ["admins", "NethServer"]),
        ({"delegations": {"one two three": ["storage"]}}, ["one two three", "NethServer"]),
        ({"sudoers": {"55_nsapi_perms": {"state": "absent"}}}, ["55_nsapi_perms", "NethServer"]),
    ],
)
def test_what_nethserver_cannot_do_is_refused(nethserver, policy, words):
    assert mentions(nethserver.refusal(**policy), *words)


@with_each_editor
def test_the_database_is_read_from_any_editor_and_its_last_record_counts(machine, save):
    records = "# header\ncockpit.socket=service|delegation|old:web\ncockpit.socket=service|delegation|café:web\n"
    machine.write(extras.DATABASE, save(records))
    machine.policy(applications=APPLICATIONS, admins={"users": "pat"})
    assert machine.lines(PERMS) == ['"%café" ALL=NOPASSWD: NSAPI_WEB', "pat ALL=NOPASSWD: NSAPI_BACKUP, NSAPI_WEB"]
    assert not machine.policy(applications=APPLICATIONS, delegations="café:web")["changed"]


@pytest.mark.parametrize(
    ("content", "delegations", "message"),
    [
        ("a=b\ncockpit.socket=service|delegation|g:\\\nweb\n", "", "line 2: ends in a backslash"),
        ("Cockpit.Socket=service\n", "", "line 1: e-smith does not read this key"),
        ("cockpit.socket=service| Delegation|g:web\n", "", "line 1: e-smith does not read ' Delegation'"),
        ("", {"DOM\\nick": "web"}, "line break"),
        ('# cockpit_fleet.access {"format": 2}\n', "", "Upgrade the collection"),
    ],
)
def test_what_the_database_would_not_keep_is_refused(machine, content, delegations, message):
    machine.write(extras.DATABASE, content)
    assert message in machine.refusal(applications=APPLICATIONS, delegations=delegations)
