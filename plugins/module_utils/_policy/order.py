"""The areas, by their files in _areas, in the order in which they are planned and written. Each sees those before it.

After a change here or to a declaration, run `make docs`.
"""

ORDER = (
    "applications",
    "sudoers",
    "sudoers_exclusive",
    "delegations",
    "command_roles",
    "task_program",
    "superuser",
    "grants",
    "hardening",
    "reauthorize",
    "login",
    "second_factor",
    "locked_users",
    "hidden_pages",
    "tasks_page",
    "grant_notices",
    "auth_handlers",
    "conf",
    "certificate",
    "listen",
    "expect",
)
