"""The four ways of taking access away. Each gives the leavers and the bystanders access of the same kind first."""

import time
from datetime import UTC, datetime

from .clock import await_end, seconds_until
from .faults import FAR, STATE
from .people import settles_on

LOGIN = {"allow_groups": "platform"}
GRANT = "on-call"
POLKIT_RULE = """polkit.addRule(function (action, subject) {
    if (/manage-units/.test(action.id) && subject.isInGroup('platform')) return 'yes';
});
"""


def grant_to(people):
    return {"users": [person.name for person in people], "login": True, "sudo": True, "until": FAR}


class Way:
    by_timer = False  # whether the host acts by itself, with no module whose result could be checked
    ends_a_grant = True
    undoes_later_changes = False

    def __init__(self, scene):
        self.scene = scene
        self.host = scene.host
        # What the inventory says, and so what every later run applies.
        self.policy = {"login": LOGIN, "grants": {"bystanders": grant_to(scene.bystanders)}}
        self.policy_in_force = self.policy

    def give(self):
        self.host.policy(**self.policy)
        self.scene.fault.prepare()
        self.give_to_leavers()

    def give_to_leavers(self):
        self.host.module("grant", name=GRANT, **grant_to(self.scene.leavers))

    def schedule(self, seconds):
        """Do the last step that needs a healthy host. The fault should start within that many seconds."""

    def is_too_late(self):
        """Return True if the access may have gone before the fault started."""
        return False

    def take_away(self):
        """Take the leavers' access away, and return the module's result if a module did it."""
        raise NotImplementedError

    def record(self):
        """Return the path of the file in which the host remembers what it has to take away."""
        return f"{STATE}/grants/{GRANT}.json"

    def check_audit(self, report):
        assert [grant["name"] for grant in report["grants"]] == ["bystanders"]


class Lock(Way):
    """Access comes from a group and from hand-written rules, so that only the lock can close it."""

    ends_a_grant = False

    def __init__(self, scene):
        super().__init__(scene)
        self.policy = self.policy_in_force = {"login": LOGIN, "locked_users": []}

    def give_to_leavers(self):
        self.host.by_hand("%platform ALL=(ALL) ALL")
        self.host.write("/etc/polkit-1/rules.d/50-platform.rules", POLKIT_RULE)
        for person in self.scene.leavers + self.scene.bystanders:
            self.host.output(f"gpasswd --add {person.name} platform")
            settles_on(True, person.can_use_polkit, seconds=60)  # polkit reloads its rules in the background

    def take_away(self):
        names = [person.name for person in self.scene.leavers]
        return self.host.attempt("user_lock", account=self.scene.fault.account, users=names)

    def record(self):
        return f"{STATE}/locks/module.json"

    def check_audit(self, report):
        assert len(report["locked"]) >= len(self.scene.leavers), report["locked"]


class Revoke(Way):
    def take_away(self):
        return self.host.attempt("grant", account=self.scene.fault.account, name=GRANT, state="absent")


class End(Way):
    by_timer = True

    def schedule(self, seconds):
        self.until = datetime.fromtimestamp(time.time() + seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        self.host.module("grant", name=GRANT, **{**grant_to(self.scene.leavers), "until": self.until})

    def is_too_late(self):
        return not seconds_until(self.until)

    def take_away(self):
        await_end(self.until)


class Undo(Way):
    """The grant comes with a change that nobody confirms."""

    by_timer = True
    undoes_later_changes = True
    confirm_within = 900

    def give_to_leavers(self):
        grants = {**self.policy["grants"], GRANT: grant_to(self.scene.leavers)}
        self.policy_in_force = {**self.policy, "grants": grants}
        self.host.policy(**self.policy_in_force, confirm_within=self.confirm_within)
        (self.unit,) = self.host.revert_units()

    def take_away(self):
        """Do what the timer does at its deadline."""
        self.host.output(f"systemctl start --no-block {self.unit}.service")

    def record(self):
        return self.host.output(f"ls {STATE}/journal/*.pending")


class UndoAtBoot(Undo):
    """The deadline is near, but the undo is held back until the host boots again."""

    confirm_within = 10

    def give_to_leavers(self):
        self.host.hold_reverts()
        super().give_to_leavers()
        self.deadline = time.time() + self.confirm_within

    def take_away(self):
        await_end(datetime.fromtimestamp(self.deadline, UTC).isoformat())
