"""What a run must know of an area without importing it.

`make docs` writes this file from the declarations in module_utils.
"""

from typing import TYPE_CHECKING, NamedTuple, Sequence

if TYPE_CHECKING:  # Ansible packs what it sees imported
    from .._areas import (
        applications,
        auth_handlers,
        certificate,
        command_roles,
        conf,
        delegations,
        expect,
        grant_notices,
        grants,
        hardening,
        hidden_pages,
        listen,
        locked_users,
        login,
        reauthorize,
        second_factor,
        sudoers,
        sudoers_exclusive,
        superuser,
        task_program,
        tasks_page,
    )

    PACKED = (
        applications,
        auth_handlers,
        certificate,
        command_roles,
        conf,
        delegations,
        expect,
        grant_notices,
        grants,
        hardening,
        hidden_pages,
        listen,
        locked_users,
        login,
        reauthorize,
        second_factor,
        sudoers,
        sudoers_exclusive,
        superuser,
        task_program,
        tasks_page,
    )


class Entry(NamedTuple):
    keys: Sequence[str]
    follows: Sequence[str] = ()
    folders: Sequence[str] = ()
    trace: str = ""
    merges: bool = False


AREAS = {
    "applications": Entry(("applications",), folders=("/etc/sudoers.d",)),
    "sudoers": Entry(("sudoers",), folders=("/etc/sudoers.d",)),
    "sudoers_exclusive": Entry(("sudoers_exclusive", "sudoers_keep")),
    "delegations": Entry(("delegations", "admins"), follows=("applications",), folders=("/etc/sudoers.d",)),
    "command_roles": Entry(("command_roles",), folders=("/etc/sudoers.d",)),
    "task_program": Entry((), follows=("applications", "command_roles")),
    "superuser": Entry(("superuser",), folders=("/etc/sudoers.d", "/etc/polkit-1/rules.d", "/etc/cockpit")),
    "grants": Entry(("grants",), follows=("applications", "superuser"), folders=("/var/lib/cockpit-access/grants",)),
    "hardening": Entry(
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
    "reauthorize": Entry(
        ("reauthorize",), folders=("/etc/sudoers.d", "/etc/polkit-1/rules.d", "/etc/cockpit", "/etc/pam.d")
    ),
    "login": Entry(("login",), folders=("/etc/cockpit", "/etc/pam.d")),
    "second_factor": Entry(("second_factor",), follows=("conf", "auth_handlers"), folders=("/etc/pam.d",)),
    "locked_users": Entry(("locked_users",), folders=("/var/lib/cockpit-access/locks",)),
    "hidden_pages": Entry(("hidden_pages",), folders=("/etc/cockpit",)),
    "tasks_page": Entry(
        ("tasks_page", "_tasks_page_files"),
        follows=("applications", "command_roles"),
        folders=("/usr/local/share/cockpit/delegated_tasks",),
        trace='"applications": ',
    ),
    "grant_notices": Entry((), follows=("grants", "tasks_page")),
    "auth_handlers": Entry(("auth_handlers",), folders=("/etc/systemd/system",)),
    "conf": Entry(("conf", "conf_exclusive"), follows=("auth_handlers", "reauthorize", "second_factor"), merges=True),
    "certificate": Entry(("certificate",), folders=("/etc/cockpit/ws-certs.d",), trace="^/.*/zz-cockpit-access"),
    "listen": Entry(("listen",), folders=("/etc/systemd/system/cockpit.socket.d",)),
    "expect": Entry(("expect",), merges=True),
}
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
