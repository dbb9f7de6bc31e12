"""Installed as users install it, and run by Ansible's other engines."""

import json
import shutil
import subprocess
import tarfile

import pytest

from tests.documents import example_policy, shell_block, yaml_blocks
from tests.lab.controller import Controller
from tests.lab.hosts import KEY, SSH_OPTIONS
from tests.lab.podman import PROJECT

from .support import BACKUP, POLICY, eventually, on

VARIABLES = json.dumps({f"cockpit_access_{key}": value for key, value in POLICY.items()})
COMMIT = "git init -q && git add -A && git -c user.name=lab -c user.email=lab@example.org commit -qm policy"


@pytest.fixture
def clone(tmp_path):
    """A git repository of the work tree as it is now."""
    folder = tmp_path / "clone"
    shutil.copytree(PROJECT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    subprocess.run(COMMIT, shell=True, cwd=folder, check=True)
    return folder


@pytest.fixture
def tarball(clone):
    subprocess.run(
        ["ansible-galaxy", "collection", "build"], cwd=clone, stdin=subprocess.DEVNULL, capture_output=True, check=True
    )
    return next(clone.glob("*.tar.gz"))


@pytest.mark.parametrize("source", [pytest.param("tarball", marks=pytest.mark.matrix), "git"])
def test_installed_outside_the_checkout(source, host, tmp_path, clone, request):
    controller = Controller(tmp_path, [host], ANSIBLE_COLLECTIONS_PATH=str(tmp_path / "installed"))
    if source == "git":
        controller.run("sh", "-ec", f"cd {clone}; {shell_block('README.md', 'ansible-galaxy')}")
    else:
        controller.run("ansible-galaxy", "collection", "install", request.getfixturevalue("tarball"))
    controller.set_policy(example_policy())

    assert "1 host: 1 changed" in controller.playbook("cockpit_fleet.access.rollout")

    assert host.can("alice", "systemctl start nginx")
    controller.playbook("cockpit_fleet.access.audit")
    assert "alice" in (tmp_path / "cockpit-audit/audit.html").read_text()


def test_the_tarball_holds_no_tests_or_tooling(tarball):
    with tarfile.open(tarball) as archive:
        assert {name.partition("/")[0] for name in archive.getnames()} == {
            *("MANIFEST.json", "FILES.json", "README.md", "CHANGELOG.md", "CONTRIBUTING.md", "LICENSE"),
            *("changelogs", "docs", "meta", "playbooks", "plugins", "roles"),
        }


@on("trixie")
@pytest.mark.matrix
def test_ansible_pull_on_a_local_connection(host, tarball):
    host.install("ansible-core", "git")
    (play,) = yaml_blocks("docs/guide/fleet.md")
    host.write("/tmp/access.tar.gz", tarball.read_bytes())
    host.write("/tmp/policy/local.yml", json.dumps(play))
    host.write("/tmp/policy/group_vars/all.yml", VARIABLES)
    host.output("chown -R deploy /tmp/policy")
    prepare = f"export LC_ALL=C.UTF-8 POLICY_REPOSITORY=/tmp/policy; cd /tmp/policy; {COMMIT}; cd; "
    pull = prepare + shell_block("docs/guide/fleet.md", "ansible-pull")
    host.output("LC_ALL=C.UTF-8 ansible-galaxy collection install /tmp/access.tar.gz", account="deploy")

    assert "changed=1" in host.output(pull, account="deploy")

    assert host.can("bob", BACKUP)
    assert host.exists("/var/lib/cockpit-access/journal/000001.confirmed")
    assert "changed=0" in host.output(pull, account="deploy")


@pytest.mark.matrix
def test_a_job_carried_by_a_receptor_mesh(boot, tarball):
    control, execution, target = boot("trixie", "control"), boot("trixie", "execution"), boot("bookworm", "target")
    control.install("receptor", "python3-receptorctl", "python3-ansible-runner")
    execution.install("receptor", "python3-ansible-runner", "ansible-core")
    control.output(f"echo '{execution.address()} execution' >>/etc/hosts; mkdir -p /etc/receptor")
    control.output("set -e; cd /etc/receptor; " + shell_block("docs/guide/fleet.md", "receptor --cert-init"))
    for name in ("ca.crt", "execution.crt", "execution.key"):
        execution.write(f"/etc/receptor/{name}", control.read(f"/etc/receptor/{name}"), "0600")
    for node in (execution, control):
        node.write("/etc/receptor/node.yml", (PROJECT / f"docs/examples/receptor/{node.name}.yml").read_text())
        node.output("systemd-run --uid root --setenv LC_ALL=C.UTF-8 receptor --config /etc/receptor/node.yml")
    eventually(
        lambda: "Reply" in control.run("receptorctl --socket /run/receptor.sock ping execution --count 1").stdout
    )

    connection = {
        "ansible_host": target.address(),
        "ansible_user": "deploy",
        "ansible_ssh_common_args": " ".join(SSH_OPTIONS),
    }
    control.write(
        "job/inventory/hosts.json",
        json.dumps({"all": {"hosts": {"target": connection}, "vars": json.loads(VARIABLES)}}),
    )
    control.write("job/env/ssh_key", KEY.read_text(), "0600")
    control.write("job/project/site.yml", "- import_playbook: cockpit_fleet.access.rollout\n")
    control.write("access.tar.gz", tarball.read_bytes())
    installed = "job/project/collections/ansible_collections/cockpit_fleet/access"
    control.output(f"mkdir -p {installed}; tar -xf access.tar.gz -C {installed}")

    assert "group g1 gained backup on 1 host" in control.output(shell_block("docs/guide/fleet.md", "ansible-runner"))
    assert target.can("bob", BACKUP)
    assert execution.address() in target.journal("-u ssh | grep 'Accepted publickey for deploy'")
