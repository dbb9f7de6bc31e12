---
minor_changes:
  - The new playbooks ``grant``, ``revoke`` and ``unlock`` give access for a ``duration``, take it away sooner, and lift a lock.
    ``grant`` replaces the example ``grant-two-hours.yml``. Copies of that example keep working.
bugfixes:
  - rollback playbook - a rollback by name now fails if no host remembers that change, and lists the changes that the hosts have.
    It used to succeed, although a misspelt or old change was still in force. The summary names the hosts whose history is too
    short to tell. The ``transaction`` module still does nothing on a host that lacks the id.
  - adopt, lock and validate playbooks - they now fail if ``--limit`` leaves no host, as when the inventory was not given.
