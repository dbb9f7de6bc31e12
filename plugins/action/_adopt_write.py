# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write what the hosts have as an inventory folder, on the controller."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path

from ansible.plugins.action import ActionBase

from ..module_utils._base import values
from ..module_utils._base.errors import Refusal, describe
from ..plugin_utils import _adopted, _summary
from ..plugin_utils._action import Result, shown

OPTION = "cockpit_access_adopt_dest"
# Ansible reads just one of these for a host or a group.
SUFFIXES = ("", ".yml", ".yaml", ".json")


class ActionModule(ActionBase):
    _requires_connection = False

    def run(self, tmp: str | None = None, task_vars: Result | None = None) -> Result:
        super().run(tmp, task_vars)
        results = json.loads(json.dumps(self._task.args["results"]))
        folder, pretend = Path(self._task.args["dest"]).expanduser().absolute(), self._task.check_mode
        files = _adopted.files(results, (task_vars or {})["groups"]["all"])
        try:
            _refuse_existing(folder, files)
            for name, text in {} if pretend else files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).touch(0o600, exist_ok=False)
                (folder / name).write_text(text, "utf-8")
        except (Refusal, OSError) as error:
            return {"failed": True, "msg": describe(error)}
        written = [f"{'would write' if pretend else 'wrote'} {len(files)} files in {folder}"] if files else []
        return {"changed": bool(files), **shown([*_summary.of_adoption(results), *written])}


def _refuse_existing(folder: Path, files: Mapping[str, str]) -> None:
    for name in files:
        rivals = [name[: -len(".yml")] + suffix for suffix in SUFFIXES] if "/" in name else [name]
        for rival in (rival for rival in rivals if (folder / rival).exists() or (folder / rival).is_symlink()):
            cure = f"already has {rival}, and nothing is overwritten. Name a new folder."
            raise values.refused(OPTION, str(folder), cure)
