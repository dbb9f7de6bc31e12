"""Refuse a change that locks someone out or misses an expectation: beforehand where that can be asked, and after."""

import contextlib
import os
from typing import Iterator, List, Optional

from .._access import stage
from .._access.probes import Prober, RootAccess
from .._base.errors import Refusal
from .._base.plan import File
from .._host import cockpit
from .._host.machine import Host
from .._host.sudo import catalog
from .._host.sudo.tree import Tree
from .change import Change
from .validation import is_dropin

OVERRIDE = "If that is what you want, set allow_lockout: true."
LOSSES = ("lose root", "newly need a password for root", "newly need a terminal for sudo")


class Guard:
    def __init__(self, change: Change, allow_lockout: bool) -> None:
        self.change = change
        self.host = change.host
        self.allow_lockout = allow_lockout
        self.expectations = change.expectations
        self.touches_sudoers = any(map(is_dropin, change.paths))
        at_risk = self.touches_sudoers or any(path.startswith("/etc/pam.d/sudo") for path in change.paths)
        self.account = os.environ.get("SUDO_USER", "") if at_risk and not allow_lockout else ""
        self.access = Prober(self.host).root_access(self.account) if self.account else RootAccess(False, False, False)
        self.unchecked = False

    def beforehand(self) -> List[File]:
        """Return the change's files in an order in which the connecting account keeps root throughout."""
        if not self.allow_lockout:
            self._keep_cockpit_open()
        if not self.touches_sudoers:
            self._ask_sudo(Prober(self.host) if self.expectations else None)
        elif self.account or self.expectations:
            with self._rehearsal(self.host) as prober:
                self.unchecked = prober is None
                self._ask_sudo(prober)
            if self.account and not self.unchecked:
                return self._safe_order()
        return self.change.order()

    def afterwards(self) -> None:
        if self.account or (self.expectations and self.touches_sudoers):
            self._ask_sudo(Prober(self.host))

    def _keep_cockpit_open(self) -> None:
        reasons = self.change.gathered(lambda plan: plan.lockouts)
        if self.host.content(cockpit.CONF) != self.host.today().content(cockpit.CONF):
            from .._host import conf_settings

            if conf_settings.login_schemes(self.host.today()) and not conf_settings.login_schemes(self.host):
                reasons.append(conf_settings.NO_SCHEME)
        if reasons:
            raise Refusal(f"{' '.join(reasons)} {OVERRIDE}")

    def _ask_sudo(self, prober: Optional[Prober]) -> None:
        if prober is None:
            return
        loss = self._loss(prober)
        if loss:
            paths = ", ".join(list(filter(is_dropin, self.change.paths))[:8] or self.change.paths)
            raise Refusal(
                f"The connecting account {self.account!r} would {loss} through the change to {paths}."
                f" Keep a rule for it, and mind that sudo obeys the last one that matches. {OVERRIDE}"
            )
        for check in self.expectations:
            check(prober)

    def _loss(self, prober: Prober) -> str:
        after = prober.root_access(self.account) if self.account else self.access
        return next((loss for loss, had, has in zip(LOSSES, self.access, after) if had and not has), "")

    def _safe_order(self) -> List[File]:
        """A grant may move between drop-ins, and a kill may come between the two."""
        order = self.change.order()
        places = [place for place, file in enumerate(order) if is_dropin(file.path) and not catalog.is_nsapi(file.path)]
        waiting = [order[place] for place in places]
        for place in places:
            harmless = (file for file in waiting if len(waiting) == 1 or self._is_safe([*order[:place], file]))
            chosen = next(harmless, None)
            if chosen is None:
                raise Refusal(
                    f"In any order of writing {', '.join(file.path for file in waiting)}, {self.account!r} is without"
                    " root for a moment. Add its new rule in one run, and take the old one away in the next."
                    f" {OVERRIDE}"
                )
            order[place] = chosen
            waiting.remove(chosen)
        return order

    def _is_safe(self, written: List[File]) -> bool:
        with self._rehearsal(self.host.today().with_files(written)) as prober:
            return prober is None or not self._loss(prober)

    @contextlib.contextmanager
    def _rehearsal(self, host: Host) -> Iterator[Optional[Prober]]:
        with stage.staged(Tree.of(host)) as main_file:
            prober = Prober(host, main_file)
            yield prober if host.cached("can rehearse", prober.works) else None
