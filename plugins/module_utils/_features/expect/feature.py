# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""`expect`: what real accounts should be able to do. An expectation that does not hold stops or undoes the change."""

from typing import TYPE_CHECKING, List

from ..._base import limits
from ..._base.fields import ListOf, Nested
from ..._base.plan import Hook, Plan, Stage
from ..._engine.feature import Feature, PolicyCheck
from ..._host.view import Host
from ..applications import state as application_state
from .options import Expectation

if TYPE_CHECKING:
    from ..._model.access import Access


class ExpectFeature(Feature):
    """Checks the expectations against the access model of the planned host. It writes no files."""

    NAME = "expect"
    MERGES = True

    expect = ListOf(
        Nested(Expectation),
        "What real accounts should be able to do. A wrong answer refuses the change, and fails a run that changes"
        " nothing.",
        most=limits.EXPECTATIONS,
        hint="Join the items about one user, and ask about only one member of each group.",
    )

    def plan(self, host: Host) -> Plan:
        """Plan no files, only a check of the expectations once the planned host's access model is built."""
        if not self.expect:
            return Plan()
        return Plan(hooks=[Hook(Stage.MODELLED, self._check_expectations)])

    def _check_expectations(self, access: "Access") -> List[str]:
        """Raise PolicyError if an expectation does not hold. Otherwise return warnings about what is uncertain."""
        from .examination import Examination

        examination = Examination(access)
        for expectation in self.expect:
            examination.check(expectation)
        return examination.conclude()

    def check(self, check: PolicyCheck) -> None:
        """Warn of each application in `can` or `cannot` that the policy does not define."""
        for expectation in self.expect:
            application_state.warn_of_undefined(check, [*expectation.can, *expectation.cannot])
