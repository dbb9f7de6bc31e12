# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Every feature, in the order in which they are planned and written. Each sees the plans of those before it.

A run does not import this file. It reads _base/feature_index.py, which `make docs` writes from it.
"""

from .applications.feature import ApplicationsFeature
from .auth_handlers.feature import AuthHandlersFeature
from .certificate.feature import CertificateFeature
from .command_roles.feature import CommandRolesFeature
from .conf.feature import ConfFeature
from .delegations.feature import DelegationsFeature
from .expect.feature import ExpectFeature
from .grants.feature import GrantsFeature
from .grants.notices import GrantNoticesFeature
from .hardening import HardeningFeature
from .hidden_pages import HiddenPagesFeature
from .listen.feature import ListenFeature
from .locked_users.feature import LockedUsersFeature
from .login.feature import LoginFeature
from .reauthorize.feature import ReauthorizeFeature
from .second_factor.feature import SecondFactorFeature
from .sudoers.exclusive import SudoersExclusiveFeature
from .sudoers.feature import SudoersFeature
from .superuser import SuperuserFeature
from .task_program import TaskProgramFeature
from .tasks_page.feature import TasksPageFeature

ORDER = (
    ApplicationsFeature,
    SudoersFeature,
    SudoersExclusiveFeature,
    DelegationsFeature,
    CommandRolesFeature,
    TaskProgramFeature,
    SuperuserFeature,
    GrantsFeature,
    HardeningFeature,
    ReauthorizeFeature,
    LoginFeature,
    SecondFactorFeature,
    LockedUsersFeature,
    HiddenPagesFeature,
    TasksPageFeature,
    GrantNoticesFeature,
    AuthHandlersFeature,
    ConfFeature,
    CertificateFeature,
    ListenFeature,
    ExpectFeature,
)
