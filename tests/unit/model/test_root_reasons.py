"""The reason that is given for a command which amounts to root."""

import pytest

from plugins.module_utils._formats.sudoers_writer import parse_command
from plugins.module_utils._host.view import Host
from plugins.module_utils._model import root_equivalent, root_reasons, samples


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("/bin/bash -c true", "shell"),
        ("/usr/bin/vim.basic /etc/motd", "editor"),
        ("/usr/bin/less /var/log/x", "pager"),
        ("/usr/bin/systemctl *", "free arguments"),
        ("/usr/bin/systemctl restart *", "free arguments"),
        ("/usr/bin/systemctl status nginx", "--no-pager"),
        ("/usr/bin/systemctl edit nginx", "editor"),
        ("/usr/bin/journalctl -u nginx", "--no-pager"),
        ("/usr/bin/env A=1 bash", "shell"),
        ("/usr/bin/passwd", "root's password"),
        ("/usr/bin/crontab -e", "any program"),
        ("/usr/bin/systemd-run --shell", "shell"),
        ("/usr/bin/tee -a /etc/sudoers.d/x", "grants root"),
        ("/usr/bin/passwd kiosk", None),
        ("/usr/bin/cp *", "any file"),
        ("/usr/bin/systemctl restart nginx", None),
        ("/usr/bin/restic snapshots *", None),
        ("/opt/app/install *", None),
        ("/usr/bin/cp /srv/a /srv/b", None),
    ],
)
def test_what_amounts_to_root(machine, command, reason):
    with machine.running():
        found = root_equivalent.find_reason(Host(), parse_command("command", command), lambda _path: "")
    assert reason in found.text if reason else found is None


@pytest.mark.parametrize("is_reworded", [False, True])
def test_a_task_that_clears_any_password_is_refused_however_the_reason_is_worded(monkeypatch, is_reworded):
    if is_reworded:
        monkeypatch.setattr(root_reasons, "PREDICATES", dict.fromkeys(root_reasons.PREDICATES, "is risky"))

    def refusals(option):
        task = {"command": ["/usr/bin/passwd", option, "{user}"], "parameters": {"user": {"pattern": "[a-z]+"}}}
        return [str(refusal) for refusal in root_equivalent.errors_from_words(samples.for_task(task))]

    assert "amounts to root: passwd " in refusals("-d")[0]
    assert refusals("-S") == []
