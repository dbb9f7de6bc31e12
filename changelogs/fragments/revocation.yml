---
breaking_changes:
  - grant, policy - a null ``until`` is refused, because it gave access with no end. For no end, leave the option out or use ``omit``.
  - Existing locks learn their user ids in the first rollout that sets ``locked_users``, ``login`` or ``second_factor``, or in the
    next run of ``user_lock``. Until then they hold by name, as before. That run also rewrites the rules of locks and the timers of
    grants, and so reports a change.
  - user_lock, policy - a lock also holds for a second local account with the same user id. A run that locks someone now fails,
    where it used to warn, if that user can still use Cockpit, sudo or polkit.
  - Version 1.1.0 cannot read the records of grants and locks that this version writes. Revoke and lift those before you downgrade.
minor_changes:
  - grant, policy - the grant option ``sudo`` gives all of sudo with the person's own password. Its end also ends their sudo commands.
  - grant - the module's changes are no longer undone with an unconfirmed change before them, and no longer push rollouts out of the
    undo history.
  - One timer, ``cockpit-access-expiry-next.timer``, replaces the timer for each end.
  - A run is refused if the directory gives no answer in 60 seconds. It used to wait, and to hold up every other run.
security_fixes:
  - user_lock, policy - a lock follows an account that is renamed. It holds under "Connect to" when sshd has ``UseDNS yes``, and
    outlasts the undo of an unconfirmed change on a full disk.
  - grant, user_lock - a lock, a revocation and the end of a grant work when ``/var`` or ``/run`` is full or read-only, when the
    directory hangs, and when another record is damaged.
bugfixes:
  - user_lock, policy - locking about 590 users, or a user named ``audit`` or ``debug``, no longer breaks sudo and Cockpit for everyone.
  - The timer that undoes an unconfirmed change uses the host's own Python and UTC.
