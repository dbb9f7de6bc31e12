---
security_fixes:
  - second_factor - a user who is renamed is still asked for a code, and keeps their secret. The next run follows a renamed group.
    The audit reports both as ``second_factor_renamed``. A second local account with the id of a user under ``users`` is asked too.
  - login - a user under ``deny_users`` stays denied after a rename, and so is any other account with that user id. ``root`` is
    still denied by name only.
  - transaction - a rollback warns if it makes an earlier TOTP secret work again, stops asking someone for a code, or changes the
    allowed addresses.
minor_changes:
  - The first run after the upgrade rewrites the PAM rules of ``second_factor`` and ``deny_users``, and so reports a change. Secrets
    and their used codes stay as they are.
bugfixes:
  - login - about 590 directory accounts under ``deny_users`` no longer make every Cockpit login fail.
breaking_changes:
  - second_factor - ``secrets`` may have at most 2,500 entries, and ``groups`` at most 500. Longer lists made logins very slow, or fail.
  - login - ``allow_groups`` may have at most 500 groups, for the same reason.
