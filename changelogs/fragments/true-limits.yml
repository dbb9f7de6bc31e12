---
minor_changes:
  - policy - some lists now have a lower limit than 10,000, which counts all layers together. They are 1,000 users in ``admins``,
    in ``superuser``, in one rule or in one role of a members file; 2,000 groups in ``delegations``, ``admins``, ``superuser``
    or one rule; 1,000 ``command_roles`` with 2,000 roles each; 1,000 ``services`` in one application; 1,000 items in ``expect``,
    ``can`` or ``cannot``; 256 ``listen.addresses``; and 100 ``auth_handlers``. The modules with the same options have the same limits.
bugfixes:
  - all modules - a file that would be larger than 16 MiB, or a cockpit.conf or PAM file that would have more than 10,000 lines, is
    refused before it is written. Later runs could not read such a file.
  - cockpit-task, access_info, policy - thousands of tasks, patterns, commands with a wildcard or polkit rules no longer take a time
    that grows with the square of their number.
  - On sudo-rs, a rule or an application with more than 127 users or commands is written in parts. It used to be refused.
