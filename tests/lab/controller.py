"""Run Ansible's own commands against lab hosts."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from .hosts import inventory
from .podman import BUILD

ENVIRONMENT = {
    "ANSIBLE_COLLECTIONS_PATH": str(BUILD / "collections"),
    "ANSIBLE_PIPELINING": "true",
    "ANSIBLE_NOCOLOR": "true",
    "ANSIBLE_INVENTORY_UNPARSED_FAILED": "true",
}


class Controller:
    """An inventory in a folder of its own, whose policy can be replaced between runs."""

    def __init__(self, folder, hosts, tools=None, **environment):
        self.folder = Path(folder)
        self.inventory = inventory(hosts)
        self.tools = f"{tools}/" if tools else ""
        # Ports are reused, so a shared connection must not outlive its lab.
        self._sockets = tempfile.TemporaryDirectory(prefix="lab-")
        self.environment = {
            **os.environ,
            **ENVIRONMENT,
            "ANSIBLE_SSH_CONTROL_PATH_DIR": self._sockets.name,
            **environment,
        }
        self.set_policy({})

    def set_policy(self, policy, **variables):
        self.inventory["all"]["vars"] = {
            **{f"cockpit_access_{key}": value for key, value in policy.items()},
            **variables,
        }
        (self.folder / "inventory.json").write_text(json.dumps(self.inventory, default=str))

    def start(self, tool, *arguments):
        return subprocess.Popen(
            [self.tools + tool, *map(str, arguments)],
            cwd=self.folder,
            env={**self.environment, "PWD": str(self.folder)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, tool, *arguments, status=0):
        with self.start(tool, *arguments) as process:
            output = process.communicate()[0]
        assert process.returncode == status, output
        return output

    def playbook(self, name, *arguments, status=0):
        return self.run("ansible-playbook", "-i", "inventory.json", name, *arguments, status=status)

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)

    def encrypted(self, text):
        """As YAML for a variable's value. Later runs know the password."""
        self.write("vault-password", "lab")
        self.environment["ANSIBLE_VAULT_PASSWORD_FILE"] = str(self.folder / "vault-password")
        said = self.run("ansible-vault", "encrypt_string", text)
        return said[said.index("!vault") :].replace("Encryption successful", "")

    def write_play(self, name, **play):
        (self.folder / name).write_text(json.dumps([{"hosts": "all", "gather_facts": False, **play}], default=str))
        return name

    def tasks(self, tasks, *arguments, status=0):
        return self.playbook(self.write_play("tasks.yml", tasks=tasks), *arguments, status=status)

    def role(self, name, *arguments, status=0):
        return self.playbook(
            self.write_play("role.yml", roles=[f"cockpit_fleet.access.{name}"]), *arguments, status=status
        )
