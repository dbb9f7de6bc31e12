# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a run has to know about each feature without importing it.

`make docs` writes this file from the declarations in module_utils.
"""

from typing import NamedTuple, Sequence


class IndexEntry(NamedTuple):
    """Where a feature's class is, and a copy of its attributes. _engine/feature.py explains them."""

    module: str
    class_name: str
    keys: Sequence[str]
    follows: Sequence[str] = ()
    folders: Sequence[str] = ()
    trace: str = ""
    merges: bool = False
    host_methods: Sequence[str] = ()


# By name, in the order of planning.
FEATURES = {
    "applications": IndexEntry(
        "_features.applications.feature", "ApplicationsFeature", ("applications",), folders=("/etc/sudoers.d",)
    ),
    "sudoers": IndexEntry("_features.sudoers.feature", "SudoersFeature", ("sudoers",), folders=("/etc/sudoers.d",)),
    "sudoers_exclusive": IndexEntry(
        "_features.sudoers.exclusive", "SudoersExclusiveFeature", ("sudoers_exclusive", "sudoers_keep")
    ),
    "delegations": IndexEntry(
        "_features.delegations.feature",
        "DelegationsFeature",
        ("delegations", "admins"),
        follows=("applications",),
        folders=("/etc/sudoers.d",),
    ),
    "command_roles": IndexEntry(
        "_features.command_roles.feature", "CommandRolesFeature", ("command_roles",), folders=("/etc/sudoers.d",)
    ),
    "task_program": IndexEntry(
        "_features.task_program", "TaskProgramFeature", (), follows=("applications", "command_roles")
    ),
    "superuser": IndexEntry(
        "_features.superuser",
        "SuperuserFeature",
        ("superuser",),
        folders=("/etc/sudoers.d", "/etc/polkit-1/rules.d", "/etc/cockpit"),
    ),
    "grants": IndexEntry(
        "_features.grants.feature",
        "GrantsFeature",
        ("grants",),
        follows=("applications", "superuser"),
        folders=("/var/lib/cockpit-access/grants",),
        host_methods=("named_people", "reconcile", "expired_access"),
    ),
    "hardening": IndexEntry(
        "_features.hardening",
        "HardeningFeature",
        (),
        follows=(
            "applications",
            "sudoers",
            "sudoers_exclusive",
            "delegations",
            "admins",
            "command_roles",
            "superuser",
            "grants",
        ),
    ),
    "reauthorize": IndexEntry(
        "_features.reauthorize.feature",
        "ReauthorizeFeature",
        ("reauthorize",),
        folders=("/etc/sudoers.d", "/etc/polkit-1/rules.d", "/etc/cockpit", "/etc/pam.d"),
    ),
    "login": IndexEntry(
        "_features.login.feature",
        "LoginFeature",
        ("login",),
        folders=("/etc/cockpit", "/etc/pam.d"),
        host_methods=("refuse_lockout", "complete_rollback"),
    ),
    "second_factor": IndexEntry(
        "_features.second_factor.feature",
        "SecondFactorFeature",
        ("second_factor",),
        follows=("conf", "auth_handlers"),
        folders=("/etc/pam.d",),
        host_methods=("complete_rollback",),
    ),
    "locked_users": IndexEntry(
        "_features.locked_users.feature",
        "LockedUsersFeature",
        ("locked_users",),
        follows=("login", "second_factor"),
        folders=("/var/lib/cockpit-access/locks",),
        host_methods=("named_people", "reconcile"),
    ),
    "hidden_pages": IndexEntry(
        "_features.hidden_pages", "HiddenPagesFeature", ("hidden_pages",), folders=("/etc/cockpit",)
    ),
    "tasks_page": IndexEntry(
        "_features.tasks_page.feature",
        "TasksPageFeature",
        ("tasks_page", "_tasks_page_files"),
        follows=("applications", "command_roles"),
        folders=("/usr/local/share/cockpit/delegated_tasks",),
        trace='"applications": ',
    ),
    "grant_notices": IndexEntry(
        "_features.grants.notices", "GrantNoticesFeature", (), follows=("grants", "tasks_page")
    ),
    "auth_handlers": IndexEntry(
        "_features.auth_handlers.feature", "AuthHandlersFeature", ("auth_handlers",), folders=("/etc/systemd/system",)
    ),
    "conf": IndexEntry(
        "_features.conf.feature",
        "ConfFeature",
        ("conf", "conf_exclusive"),
        follows=("auth_handlers", "reauthorize", "second_factor"),
        merges=True,
        host_methods=("refuse_lockout", "complete_rollback"),
    ),
    "certificate": IndexEntry(
        "_features.certificate.feature",
        "CertificateFeature",
        ("certificate",),
        folders=("/etc/cockpit/ws-certs.d",),
        trace="^/.*/zz-cockpit-access",
        host_methods=("complete_rollback",),
    ),
    "listen": IndexEntry(
        "_features.listen.feature",
        "ListenFeature",
        ("listen",),
        folders=("/etc/systemd/system/cockpit.socket.d",),
        host_methods=("complete_rollback",),
    ),
    "expect": IndexEntry("_features.expect.feature", "ExpectFeature", ("expect",), merges=True),
}
# The policy module's argument spec for the features' keys.
ARGUMENTS = {
    "applications": {"type": "raw"},
    "sudoers": {"type": "raw"},
    "sudoers_exclusive": {"type": "bool"},
    "sudoers_keep": {"type": "raw"},
    "delegations": {"type": "raw"},
    "admins": {"type": "raw"},
    "command_roles": {"type": "raw"},
    "superuser": {"type": "raw"},
    "grants": {"type": "raw"},
    "reauthorize": {"type": "raw"},
    "login": {"type": "raw"},
    "second_factor": {"type": "raw"},
    "locked_users": {"type": "raw"},
    "hidden_pages": {"type": "raw"},
    "tasks_page": {"type": "bool"},
    "_tasks_page_files": {"type": "raw"},
    "auth_handlers": {"type": "raw"},
    "conf": {"type": "raw"},
    "conf_exclusive": {"type": "bool"},
    "certificate": {"type": "raw"},
    "listen": {"type": "raw"},
    "expect": {"type": "raw"},
}
# For each key that holds secrets, the field that they are in.
SECRET_FIELDS = {"second_factor": "secrets", "certificate": "key"}
# For files that another program writes to, by the start of their paths: a pattern for the lines that it changes.
VOLATILE_TEXT = {
    "/var/lib/google-authenticator/cockpit-access-": b'(?m)^(" RATE_LIMIT [0-9]+ [0-9]+|" DISALLOW_REUSE)[ 0-9]*$'
}
