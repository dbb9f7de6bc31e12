"""What hosts have becomes a policy, and rolling that out changes nobody's access."""

import re

import pytest
import yaml

from tests.lab.controller import Controller

from .support import BACKUP, CONF, CONSOLE, POLICY, first_on

ADOPT, ROLLOUT = "cockpit_fleet.access.adopt", "cockpit_fleet.access.rollout"
PEOPLE = ("alice", "bob", "john", "pat", "outsider")
ATTEMPTS = ("id", BACKUP, f"{CONSOLE} a", "-u www-data id", "systemctl start nginx")
DENY_LIST = "/etc/cockpit/disallowed-users"
COMMENTED = "# For {{ the }} night shift\nUser_Alias\tNIGHT = john\nNIGHT ALL=(www-data) NOPASSWD: /usr/bin/id\n"


def reality(host):
    script = "".join(
        f"runuser -u {who} -- sudo -n {one} >/dev/null 2>&1; echo $?\n" for who in PEOPLE for one in ATTEMPTS
    )
    return host.output("cd /\n" + script).split(), [host.admits(name) for name in (*PEOPLE, "root")]


def lived_in(host):
    host.by_hand(f"Defaults env_keep += RELEASE\n%g1, pat ALL = NOPASSWD: {BACKUP}, (www-data) /usr/bin/id", "30_ops")
    host.by_hand(COMMENTED.rstrip(), "40_night")
    host.by_hand(f"Cmnd_Alias NSAPI_SHOW = {CONSOLE} a", "50_nsapi_show")
    host.by_hand("%platform ALL=NOPASSWD: NSAPI_SHOW", "55_nsapi_perms")
    host.by_hand(f"john ALL=NOPASSWD: {BACKUP}", "two words")
    for name, line_end in (("old.bak", ""), ("open_to_all", ""), ("windows", "\r"), ("broken", ", (")):
        host.by_hand("outsider ALL=(ALL) NOPASSWD: ALL" + line_end, name)
    host.output("chmod 0666 /etc/sudoers.d/open_to_all")
    host.write(DENY_LIST, "# no\nroot\njohn\nalice \n")
    host.write(
        CONF, "[WebService]\nLoginTo = false\nOrigins = https://127.0.0.1:443\nOwn = {{ a }}\n[basic]\ntimeout = 60\n"
    )


def adopted(host):
    result = host.module("playbook_step", step="adopt_read")
    return result["policy"], "\n".join(result["left_out"])


@first_on("trixie", "bullseye", "bookworm", "sudo-rs", "directory")
def test_a_lived_in_host_keeps_everyones_access_and_nothing_comes_to_life(host):
    lived_in(host)
    before, files = reality(host), host.snapshot()

    policy, left_out = adopted(host)

    assert host.snapshot() == files
    assert policy["sudoers"]["30_ops"] == {
        "defaults": ["env_keep+=RELEASE"],
        "rules": [
            {"users": ["pat"], "groups": ["g1"], "commands": [f"{BACKUP} *"], "nopasswd": True},
            {"users": ["pat"], "groups": ["g1"], "runas": "www-data", "commands": ["/usr/bin/id *"], "nopasswd": True},
        ],
    }
    assert policy["sudoers"]["40_night"] == {"content": COMMENTED}
    assert (policy["applications"], policy["delegations"]) == (
        {"show": {"commands": [f"{CONSOLE} a"]}},
        {"platform": ["show"]},
    )
    assert policy["conf"]["basic"] == {"timeout": 60}
    # Cockpit 239 reads no deny list, and before 290 a policy's LoginTo does more than the file's.
    assert ("login" in policy, "LoginTo" in policy["conf"]["WebService"]) == (
        host.flavour != "bullseye",
        host.flavour not in ("bullseye", "bookworm"),
    )
    for name in ("old.bak", "open_to_all", "broken", "two words", "windows"):
        assert (name in policy["sudoers"], f"/etc/sudoers.d/{name}: " in left_out) == (False, True)
    assert "/etc/sudoers: It has rules for %sudo" in left_out

    assert host.converge(**policy)["effects"] == []
    assert reality(host) == before
    assert adopted(host)[0] == policy


def test_a_file_that_cockpit_discards_stays_discarded_and_a_governed_host_loses_nothing(host):
    host.policy(**POLICY, login={"allow_groups": "g1, web operators"}, superuser={"groups": "platform"})
    host.write(CONF, "[basic]\naction = none\n; no comment to Cockpit\n")
    before = reality(host)

    policy, left_out = adopted(host)

    assert ("conf" in policy, policy["applications"]["web"]) == (False, {"services": ["nginx.service"]})
    assert f"{CONF}: Rolling it out would change what Cockpit obeys: [basic] action." in left_out
    assert "45_cockpit_superuser: This collection manages it" in left_out
    assert host.policy(**policy)["effects"] == []
    assert reality(host) == before


@pytest.mark.matrix
@pytest.mark.parametrize("with_dead_host", [False, True])
def test_a_fleet_becomes_an_inventory_folder_that_says_shared_things_once(boot, tmp_path, with_dead_host):
    hosts = [boot("trixie", "one"), boot("sudo-rs", "two")]
    for host, own in zip(hosts, ("alice", "pat"), strict=True):
        host.by_hand(COMMENTED.rstrip(), "40_night")
        host.by_hand(f"{own} ALL=NOPASSWD: {BACKUP}", "60_backup")
        host.by_hand("outsider ALL=(ALL) NOPASSWD: ALL", "old.bak")
        host.write(DENY_LIST, f"root\n{own}\n")
        host.write(CONF, f"[WebService]\nLoginTitle = {own}\nMaxStartups = 10:30:60\n")
    before = list(map(reality, hosts))
    controller = Controller(tmp_path, hosts)
    if with_dead_host:
        controller.inventory["all"]["hosts"]["down"] = {**hosts[0].variables(), "ansible_port": 1}
        controller.set_policy({})

    said = controller.playbook(ADOPT, "-e", "cockpit_access_adopt_dest=new", status=2 * with_dead_host)

    assert "left out on one, two: /etc/sudoers.d/old.bak: sudo skips it" in said
    shared = (tmp_path / f"new/group_vars/{'cockpit_adopted' if with_dead_host else 'all'}.yml").read_text()
    assert ("User_Alias\tNIGHT" in shared, "10_deploy" in shared, "60_backup" in shared) == (True, True, False)
    assert yaml.safe_load((tmp_path / "new/host_vars/two.yml").read_text()) == {
        "cockpit_access_sudoers__host": {
            "60_backup": {"rules": [{"users": ["pat"], "commands": [f"{BACKUP} *"], "nopasswd": True}]}
        },
        "cockpit_access_login__host": {"deny_users": ["pat"]},
        "cockpit_access_conf__host": {"WebService": {"LoginTitle": "pat"}},
    }
    rolled = controller.playbook(ROLLOUT, "-i", "new", "--limit", "one,two")
    assert "2 hosts: 2 changed" in rolled
    assert re.findall(r"(?m)^(?:user|group|everyone) .*", rolled) == []
    assert list(map(reality, hosts)) == before
    assert hosts[0].read("/etc/sudoers.d/40_night").endswith(COMMENTED)

    (tmp_path / "new/host_vars/two.yml").write_text("mine")
    assert "nothing is overwritten" in controller.playbook(ADOPT, "-e", "cockpit_access_adopt_dest=new", status=2)
    assert (tmp_path / "new/host_vars/two.yml").read_text() == "mine"
