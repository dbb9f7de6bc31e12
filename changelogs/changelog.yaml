---
ancestor: null
releases:
  1.0.0:
    changes:
      release_summary: The first release.
    release_date: '2026-12-20'
  1.1.0:
    changes:
      breaking_changes:
        - A host with command roles gets ``/usr/local/bin/cockpit-task``, and its
          users can then read the roles' patterns.
        - A rollout prints its summary as plain lines, and prints each failure only
          there.
        - A run warns of files that remain from a key that is not set, unless ``prune``
          is set.
        - Any variable named ``cockpit_access_KEY__ANYTHING`` is now a layer of that
          key. Rename any variable of your own that has such a name.
        - In ``expect``, ``cannot`` now counts polkit too. For a path that the host
          lacks, it checks the program of that name. A run that passed may now fail.
        - Rules that ``noexec`` or ``targetpw`` kept from working start to work.
        - The audit has more kinds of finding, which ``cockpit_audit_fail_on_findings``
          counts. Use ``cockpit_audit_ignore`` to leave a kind out.
        - The audit writes ``audit.json`` in format 2, and both CSV files have new
          last columns.
        - The collection now refuses a delegation that gives root through a file that
          the delegate can write, a bare ``umask`` such as ``0077``, an allow list
          that admits nobody, ``content`` that the host's sudo would misread, and
          a change whose effect on the connecting account is unknown.
        - The first rollout rewrites names as the host's directory spells them, and
          enforces ``LoginTo`` when it is false.
        - The results ``gained`` and ``lost`` now follow what people can really do.
        - Version 1.0.0 cannot read the journal entries that later versions write.
          Roll those changes back before you downgrade.
      release_summary: Adds temporary grants, user locks, a second factor and tasks
        with parameters. The first rollout may change hosts, so read its plan (``rollout
        --check``) first.
    modules:
      - description: Give people applications, login or root for a limited time
        name: grant
        namespace: ''
      - description: Lock users out of Cockpit, sudo and polkit, and end their sessions
        name: user_lock
        namespace: ''
    release_date: '2026-12-21'
  1.2.0:
    changes:
      breaking_changes:
        - Existing locks learn their user ids in the first rollout that sets ``locked_users``,
          ``login`` or ``second_factor``, or in the next run of ``user_lock``. Until
          then they hold by name, as before. That run also rewrites the rules of locks
          and the timers of grants, and so reports a change.
        - Version 1.1.0 cannot read the records of grants and locks that this version
          writes. Revoke and lift those before you downgrade.
        - grant, policy - a null ``until`` is refused, because it gave access with
          no end. For no end, leave the option out or use ``omit``.
        - login - ``allow_groups`` may have at most 500 groups, for the same reason.
        - second_factor - ``secrets`` may have at most 2,500 entries, and ``groups``
          at most 500. Longer lists made logins very slow, or fail.
        - user_lock, policy - a lock also holds for a second local account with the
          same user id. A run that locks someone now fails, where it used to warn,
          if that user can still use Cockpit, sudo or polkit.
      bugfixes:
        - On sudo-rs, a rule or an application with more than 127 users or commands
          is written in parts. It used to be refused.
        - The timer that undoes an unconfirmed change uses the host's own Python and
          UTC.
        - adopt, lock and validate playbooks - they now fail if ``--limit`` leaves
          no host, as when the inventory was not given.
        - all modules - a change that gives or takes root no longer asks sudo about
          everyone who has a rule, only about those who might gain or lose root through
          another user.
        - all modules - a file that would be larger than 16 MiB, or a cockpit.conf
          or PAM file that would have more than 10,000 lines, is refused before it
          is written. Later runs could not read such a file.
        - cockpit-task, access_info, policy - thousands of tasks, patterns, commands
          with a wildcard or polkit rules no longer take a time that grows with the
          square of their number.
        - login - about 590 directory accounts under ``deny_users`` no longer make
          every Cockpit login fail.
        - rollback playbook - a rollback by name now fails if no host remembers that
          change, and lists the changes that the hosts have. It used to succeed, although
          a misspelt or old change was still in force. The summary names the hosts
          whose history is too short to tell. The ``transaction`` module still does
          nothing on a host that lacks the id.
        - user_lock, policy - locking about 590 users, or a user named ``audit`` or
          ``debug``, no longer breaks sudo and Cockpit for everyone.
      minor_changes:
        - A run is refused if the directory gives no answer in 60 seconds. It used
          to wait, and to hold up every other run.
        - An audit against a baseline from 1.1.0 may list a reworded ``policy_warning``
          or ``policy_refused`` finding as gone and as new.
        - Errors, warnings and hints are reworded. If a playbook or a program reads
          our output, match on result keys and not on the text of a message.
        - One timer, ``cockpit-access-expiry-next.timer``, replaces the timer for
          each end.
        - The first run after the upgrade rewrites ``cockpit-task`` and the files
          of the tasks page on hosts that have them, and so reports a change. It grants
          nothing new. Until that run, an audit reports those files as drift.
        - The first run after the upgrade rewrites the PAM rules of ``second_factor``
          and ``deny_users``, and so reports a change. Secrets and their used codes
          stay as they are.
        - The new playbooks ``grant``, ``revoke`` and ``unlock`` give access for a
          ``duration``, take it away sooner, and lift a lock. ``grant`` replaces the
          example ``grant-two-hours.yml``. Copies of that example keep working.
        - grant - the module's changes are no longer undone with an unconfirmed change
          before them, and no longer push rollouts out of the undo history.
        - grant, policy - one grant may now name at most 1,000 users and 500 groups,
          and the grants of a host may need at most 3,000 rules in Cockpit's PAM file.
        - grant, policy - the grant option ``sudo`` gives all of sudo with the person's
          own password. Its end also ends their sudo commands.
        - policy - some lists now have a lower limit than 10,000, which counts all
          layers together. They are 1,000 users in ``admins``, in ``superuser``, in
          one rule or in one role of a members file; 2,000 groups in ``delegations``,
          ``admins``, ``superuser`` or one rule; 1,000 ``command_roles`` with 2,000
          roles each; 1,000 ``services`` in one application; 1,000 items in ``expect``,
          ``can`` or ``cannot``; 256 ``listen.addresses``; and 100 ``auth_handlers``.
          The modules with the same options have the same limits.
      release_summary: Locks, revocations and the ends of grants now work on damaged
        hosts, and follow renamed accounts. Adds the playbooks ``grant``, ``revoke``
        and ``unlock``. Messages and documentation are in plainer English.
      security_fixes:
        - access_info, user_lock - sudo-rs 0.2.8 to 0.2.13 skips PAM's account check
          for ``sudoedit``. A rule for ``sudoedit`` or ``ALL`` that comes after the
          lock's sudoers file is no longer reported as blocked there, since the locked
          user can still use it.
        - grant, user_lock - a lock, a revocation and the end of a grant work when
          ``/var`` or ``/run`` is full or read-only, when the directory hangs, and
          when another record is damaged.
        - login - a user under ``deny_users`` stays denied after a rename, and so
          is any other account with that user id. ``root`` is still denied by name
          only.
        - policy - the certificate's key and the second factor's secrets are now masked
          in the module's output. If Ansible rejected another option, the raw output
          that ``-vvv`` prints showed them.
        - second_factor - a user who is renamed is still asked for a code, and keeps
          their secret. The next run follows a renamed group. The audit reports both
          as ``second_factor_renamed``. A second local account with the id of a user
          under ``users`` is asked too.
        - transaction - a rollback warns if it makes an earlier TOTP secret work again,
          stops asking someone for a code, or changes the allowed addresses.
        - user_lock, policy - a lock follows an account that is renamed. It holds
          under "Connect to" when sshd has ``UseDNS yes``, and outlasts the undo of
          an unconfirmed change on a full disk.
    fragments:
      - 1.2.0.yml
      - many-grants.yml
      - mask-secrets.yml
      - on-call-access.yml
      - revocation.yml
      - reworded-messages.yml
      - second-factor-follows-accounts.yml
      - sudoedit-on-sudo-rs.yml
      - true-limits.yml
    release_date: '2026-12-24'
