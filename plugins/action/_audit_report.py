# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write the audit's files on the controller."""

from __future__ import annotations

import os
from pathlib import Path

from ansible.plugins.action import ActionBase

from ..module_utils._base.errors import Refusal, describe
from ..plugin_utils import _baseline, _report
from ..plugin_utils._action import Result, shown


class ActionModule(ActionBase):
    _requires_connection = False

    def run(self, tmp: str | None = None, task_vars: Result | None = None) -> Result:
        super().run(tmp, task_vars)
        options = self._task.args
        folder = Path(os.path.expandvars(options["dest"])).expanduser()
        try:
            # The baseline may be the very file that is about to be replaced.
            baseline = options["baseline"]
            own = (folder / "audit.json").resolve()
            is_first = baseline and Path(baseline).expanduser().resolve() == own and not own.exists()
            fleet = _report.Fleet(options["packed"], _baseline.read(baseline) if baseline and not is_first else None)
            folder.mkdir(parents=True, exist_ok=True)
            for name, render in _report.RENDERERS.items():
                _replace(folder / name, render(fleet))
        except Refusal as refusal:
            return {"failed": True, "msg": str(refusal)}
        except OSError as error:
            return {"failed": True, "msg": f"cockpit_audit_dest: {describe(error)}"}
        return {"changed": True, **shown([*_report.summary(fleet), f"the report is {folder / 'audit.html'}"])}


def _replace(path: Path, text: str) -> None:
    partial = path.with_name(f".{path.name}.new")
    partial.unlink(missing_ok=True)
    partial.touch(0o600, exist_ok=False)
    partial.write_bytes(text.encode())
    partial.replace(path)
