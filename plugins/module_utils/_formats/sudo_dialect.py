# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What each version of sudo and of sudo-rs can do.

All differences between them are listed here. Other code asks for a capability, never for a name or a version.
"""

from typing import NamedTuple, Optional, Tuple

Version = Tuple[int, ...]


class Dialect(NamedTuple):
    """The capabilities and quirks of one version of sudo or sudo-rs."""

    display_name: str  # such as "sudo-rs 0.2.5"

    # Files and programs
    main_files: Tuple[str, ...]  # it reads the first of these that exists
    reads_sudo_conf: bool  # /etc/sudo.conf can name other main files
    reads_nsswitch: bool  # /etc/nsswitch.conf says where its rules come from
    own_visudo: Optional[str]  # the name of its visudo, where the plain `visudo` may belong to another sudo

    # Names of users, groups and hosts
    reads_quoted_names: bool  # if not, an unusual name has to be written as its id
    cuts_quoted_names: bool  # it ends a quoted name at the first unusual character
    ignores_case: bool
    reads_undefined_alias_as_user: bool
    largest_id: Optional[int]  # None if there is no limit
    has_host_patterns: bool  # addresses, wildcards and netgroups

    # Commands
    has_argument_wildcards: bool  # anywhere in the arguments
    has_open_ends: bool  # a last, lone * stands for any further arguments
    has_regular_expressions: bool
    reserves_caret: bool  # a ^ before the arguments starts a regular expression, now or after an upgrade
    reads_escaped_spaces: bool  # a word of a command can hold a space
    literal_backslash: str  # how to write one backslash in a command
    has_sudoedit: bool
    may_have_sudoedit_flaw: bool  # CVE-2023-22809, unless the distribution has patched it
    sudoedit_skips_pam_account: bool  # a bug: sudoedit serves a user whom PAM's account stack refuses

    # Tags and Defaults
    has_full_grammar: bool  # if not, it rejects or misreads many lines that are valid sudoers
    reads_long_lists: bool  # if not, a list in one line has at most 127 items
    has_noexec: bool
    has_not_after: bool
    not_after_overrides_not_before: bool  # a bug: a rule that has both is in force before its start
    has_requiretty: bool
    has_listpw: bool
    has_runaspw: bool
    has_log_and_mail_settings: bool  # syslog, logfile, mail_always and the like

    # Behaviour and output
    has_askpass: bool  # the option -A, which Cockpit needs
    logs_refusals: bool
    relays_signals_from_own_group: bool  # signals that come from its own process group reach the command
    lists_rules_in_full: bool  # `sudo -ll` shows the tags and targets that are in force
    listing_fails_without_rules: bool  # `sudo -ll` exits with an error for a user who has no rules
    drops_every_reported_line: bool  # if not, it drops only the lines that it reports as syntax errors

    def __str__(self) -> str:
        return self.display_name


def for_sudo(version: Version) -> Dialect:
    """Describe a version of the original sudo."""
    return Dialect(
        display_name="sudo " + _dotted(version),
        # Files and programs
        main_files=("/etc/sudoers", "/usr/etc/sudoers"),
        reads_sudo_conf=True,
        reads_nsswitch=True,
        own_visudo=None,
        # Names of users, groups and hosts
        reads_quoted_names=True,
        cuts_quoted_names=False,
        ignores_case=True,
        reads_undefined_alias_as_user=True,
        largest_id=None,
        has_host_patterns=True,
        # Commands
        has_argument_wildcards=True,
        has_open_ends=True,
        has_regular_expressions=version >= (1, 9, 10),
        reserves_caret=True,
        reads_escaped_spaces=True,
        literal_backslash="\\" * 4,
        has_sudoedit=True,
        may_have_sudoedit_flaw=version < (1, 9, 13),
        sudoedit_skips_pam_account=False,
        # Tags and Defaults
        has_full_grammar=True,
        reads_long_lists=True,
        has_noexec=True,
        has_not_after=version >= (1, 8, 20),
        not_after_overrides_not_before=(1, 9, 15) <= version < (1, 9, 18),
        has_requiretty=True,
        has_listpw=True,
        has_runaspw=True,
        has_log_and_mail_settings=True,
        # Behaviour and output
        has_askpass=True,
        logs_refusals=True,
        relays_signals_from_own_group=version >= (1, 9, 13),
        lists_rules_in_full=True,
        listing_fails_without_rules=False,
        drops_every_reported_line=False,
    )


def for_sudo_rs(version: Version) -> Dialect:
    """Describe a version of sudo-rs."""
    largest_id = None
    if version < (0, 2, 14):
        largest_id = 999999999
    return Dialect(
        display_name="sudo-rs " + _dotted(version),
        # Files and programs
        main_files=("/etc/sudoers-rs", "/etc/sudoers"),
        reads_sudo_conf=False,
        reads_nsswitch=False,
        own_visudo="visudo-rs",
        # Names of users, groups and hosts
        reads_quoted_names=False,
        cuts_quoted_names=version < (0, 2, 13),
        ignores_case=False,
        reads_undefined_alias_as_user=False,
        largest_id=largest_id,
        has_host_patterns=False,
        # Commands
        has_argument_wildcards=False,
        has_open_ends=version >= (0, 2, 13),
        has_regular_expressions=False,
        reserves_caret=False,
        reads_escaped_spaces=False,
        literal_backslash="\\" * 2,
        has_sudoedit=version >= (0, 2, 8),
        may_have_sudoedit_flaw=False,
        sudoedit_skips_pam_account=(0, 2, 8) <= version < (0, 2, 14),
        # Tags and Defaults
        has_full_grammar=False,
        reads_long_lists=False,
        has_noexec=version >= (0, 2, 7),
        has_not_after=False,
        not_after_overrides_not_before=False,
        has_requiretty=False,
        has_listpw=False,
        has_runaspw=False,
        has_log_and_mail_settings=False,
        # Behaviour and output
        has_askpass=version >= (0, 2, 11),
        logs_refusals=False,
        relays_signals_from_own_group=True,
        lists_rules_in_full=False,
        listing_fails_without_rules=True,
        drops_every_reported_line=True,
    )


def _dotted(version: Version) -> str:
    return ".".join(str(part) for part in version)
