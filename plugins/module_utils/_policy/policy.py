"""The areas of a policy, in the order in which they are planned and written. Each sees the files of those before it.

An area is imported only when its key is given: Ansible compiles each import anew on every host.
"""

from typing import TYPE_CHECKING, Iterator, List, Optional

from .._base.plan import Plan
from .._base.values import Options
from .._host.cockpit import TASKS_PAGE
from .._host.machine import Host

if TYPE_CHECKING:
    from .._access.probes import Prober
    from .._run.guard import Expectations


class Policy:
    def __init__(self, parameters: Options) -> None:
        self.options = {key: value for key, value in parameters.items() if value is not None}
        self._skipped: List[str] = []

    def plans(self, host: Host) -> Iterator[Plan]:
        yield from self._sudo_plans(host)
        yield from self._cockpit_plans(host)

    def expectations(self) -> "Optional[Expectations]":
        def check(prober: "Prober") -> None:
            from .._areas import expect

            expect.check(prober, self.options["expect"], self._skipped)

        return check if self.options.get("expect") else None

    def _given(self, *keys: str) -> bool:
        return any(key in self.options for key in keys)

    def _sudo_plans(self, host: Host) -> Iterator[Plan]:
        if self._given("applications"):
            from .._areas import applications

            plan = applications.plan(host, self.options)
            self._skipped = plan.report["skipped_applications"]
            yield plan
        if self._given("sudoers"):
            from .._areas import sudoers

            yield sudoers.plan(host, self.options)
        if self._given("applications", "delegations", "admins"):
            from .._areas import delegations

            yield delegations.plan(host, self.options, self._skipped)
        if self._given("command_roles"):
            from .._areas import command_roles

            yield command_roles.plan(host, self.options)
        if self._given("superuser"):
            from .._areas import superuser

            yield superuser.plan(host, self.options)

    def _cockpit_plans(self, host: Host) -> Iterator[Plan]:
        if self._given("reauthorize"):
            from .._areas import reauthorize

            yield reauthorize.plan(host, self.options)
        if self._given("login"):
            from .._areas import login

            yield login.plan(host, self.options)
        if self._given("hidden_pages"):
            from .._areas import hidden_pages

            yield hidden_pages.plan(host, self.options)
        if self._given("tasks_page") or (self._given("applications") and host.is_folder(TASKS_PAGE)):
            from .._areas import tasks_page

            yield tasks_page.plan(host, self.options) if self._given("tasks_page") else tasks_page.refresh(host)
        if self._given("auth_handlers"):
            from .._areas import auth_handlers

            yield auth_handlers.plan(host, self.options)
        if self._given("conf", "auth_handlers", "reauthorize"):
            from .._areas import conf

            yield conf.plan(host, self.options)


def one_application(host: Host, parameters: Options) -> Iterator[Plan]:
    """The application module's plans: the grants and the page follow the application."""
    from .._areas import applications, delegations, tasks_page

    plan = applications.plan_one(host, parameters)
    yield plan
    yield delegations.plan(host, {}, plan.report.get("skipped_applications", []))
    yield tasks_page.refresh(host)
