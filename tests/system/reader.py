"""Follow a page of the documentation as its reader would, against lab hosts."""

import json
import re

import yaml

from tests.documents import blocks
from tests.lab.controller import Controller
from tests.lab.hosts import PASSWORD


class Reader(Controller):
    """The lab's hosts are in the folder `inventory`, where the pages expect them."""

    def __init__(self, page, folder, hosts):
        super().__init__(folder, hosts)
        self.unread = blocks(page, "yaml", "sh")
        (self.folder / "inventory").mkdir()
        (self.folder / "inventory/lab.json").symlink_to("../inventory.json")

    def skip(self, heading):
        self.unread = [block for block in self.unread if block.heading != heading]

    def next(self):
        """Do what the next example shows, and return what that printed."""
        block = self.unread.pop(0)
        if block.language == "sh":
            return self.run("bash", "-ec", f"exec <<<{PASSWORD}\n{block.text}")
        files = re.split(r"(?m)^# (\S+\.yml)\n", block.text)[1:]
        for name, text in zip(files[::2], files[1::2], strict=True):
            self.write(name, text)
        return "" if files else self._apply(yaml.safe_load(block.text))

    def section(self, heading):
        assert self.unread[0].heading == heading
        said = ""
        while self.unread and self.unread[0].heading == heading:
            said += self.next()
        return said

    def rest(self):
        return "".join(self.next() for _block in range(len(self.unread)))

    def shipped(self, name, *arguments, status=0):
        return self.run(
            "ansible-playbook", "-i", "inventory", f"cockpit_fleet.access.{name}", *arguments, status=status
        )

    def _apply(self, example):
        if isinstance(example, dict):
            self.set_policy({}, **example)
            return self.role("cockpit_access")
        if "hosts" not in example[0]:
            return self.tasks(example)
        assert example[0]["hosts"] != "localhost", "that would be this machine"
        self.write("play.yml", json.dumps(example, default=str))
        return self.playbook("play.yml")
