"""Several teams' variables, through the role and the playbooks."""

import json

import pytest

from .support import BACKUP, CONSOLE

SECRET = "s3cr3t-argument"


def test_a_host_in_two_groups_keeps_both_teams_grants(host, controller):
    controller.inventory["all"]["children"] = {team: {"hosts": {host.name: None}} for team in ("web", "db")}
    controller.set_policy({"login": {"allow_groups": "platform"}}, team="g1")
    controller.write(
        "group_vars/web.yml",
        "cockpit_access_applications__web: {web: {services: nginx}}\n"
        "cockpit_access_delegations__web: {web operators: web}\n"
        "cockpit_access_login__web: {allow_groups: web operators, allow_users: '{{ nobody | default(omit) }}'}\n"
        "cockpit_access_confirm_within__web: 300\n"
        "cockpit_access_tasks_page__web: '{{ true }}'\n",
    )
    controller.write(
        "group_vars/db.yml",
        "cockpit_access_delegations__db: '{{ team }}:backup'\n"
        "cockpit_access_login__db: {allow_groups: ['{{ team }}']}\n"
        "cockpit_access_superuser__db: '{{ nobody | default(omit) }}'\n"
        f"cockpit_access_applications__db:\n backup:\n  commands:\n  - {BACKUP}\n"
        f"  - {controller.encrypted(f'{CONSOLE} {SECRET}')}",
    )

    assert "1 host: 1 changed" in controller.playbook("cockpit_fleet.access.rollout")

    assert SECRET not in host.journal()
    assert host.can("alice", "systemctl start nginx")
    assert [host.can("bob", command) for command in (BACKUP, f"{CONSOLE} {SECRET}", CONSOLE)] == [True, True, False]
    assert list(filter(host.admits, ("alice", "bob", "pat", "john"))) == ["alice", "bob", "pat"]
    assert host.exists("/usr/local/share/cockpit/delegated_tasks/manifest.json")
    controller.playbook("cockpit_fleet.access.audit")
    assert json.loads((controller.folder / "cockpit-audit/audit.json").read_text())["profiles"][0]["drift"] is None

    # Only the host can refuse this one, and it names the variable too.
    controller.write("host_vars/bookworm.yml", "cockpit_access_applications__own: {backup: {commands: /tmp/x}}")
    refused = controller.playbook("cockpit_fleet.access.rollout", status=2)
    assert "cockpit_access_applications__own.backup.commands: '/tmp/x' amounts to root" in refused


@pytest.mark.matrix
def test_a_role_that_is_included_twice_is_warned_of_and_prune_takes_the_rest_back(host, controller):
    def role(**policy):
        variables = {f"cockpit_access_{key}": value for key, value in policy.items()}
        return {"ansible.builtin.include_role": {"name": "cockpit_fleet.access.cockpit_access"}, "vars": variables}

    one, other = ({"applications": {name: {"commands": BACKUP}}, "admins": {"users": "bob"}} for name in "ab")
    said = " ".join(controller.tasks([role(**one), role(**other), role(conf={})]).split())

    assert said.count("has already run on this host") == 1
    assert "give each part as a layer: cockpit_access_applications__NAME" in said
    assert "cockpit_access_admins is not set, but what it wrote is still in force" in said
    assert host.can("bob", BACKUP)

    assert "WARNING" not in controller.tasks([role(conf={}, prune=False)])
    assert "WARNING" not in controller.tasks([role(prune=True)])
    assert not host.can("bob", BACKUP)
