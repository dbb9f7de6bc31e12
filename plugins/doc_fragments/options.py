# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
# `make docs` writes this file from the declarations in module_utils.


class ModuleDocFragment:
    DOCUMENTATION = r"""
options:
  allow_lockout:
    description: Go ahead even if the connecting account would lose root, or newly need a password or
      a terminal for it, or if nobody could log in to Cockpit.
    type: bool
    default: false
"""

    RESTART = r"""
options:
  restart:
    description: Whether to restart Cockpit when a change needs it. A restart ends all live sessions.
      With V(false) the restart is deferred, and the next run with V(true) carries it out.
    type: bool
    default: true
"""

    POLICY = r"""
options:
  applications:
    description: What can be delegated, by name. Each becomes C(/etc/sudoers.d/50_nsapi_NAME).
    type: raw
    suboptions:
      description:
        description: What it is for, as the tasks page shows it.
        type: str
        version_added: 1.1.0
      runas:
        description: The user as whom C(commands) and C(tasks) run. It is V(root) by default.
        type: str
        version_added: 1.1.0
      commands:
        description: Each is split like a shell's words, starts with an absolute path, and may run exactly
          so. A last lone C(*) allows any further arguments. Any other wildcard is refused.
        type: list
        elements: str
      services:
        description: systemd units to start, stop, restart and reload, through sudo or with plain C(systemctl)
          through polkit. Their status and log are allowed too, with C(--no-pager). V(worker@*) is every
          instance of a template.
        type: list
        elements: str
      tasks:
        description: By name, commands with parameters, which people run with C(cockpit-task).
        type: dict
        suboptions:
          description:
            description: What it does, for the people who use it.
            type: str
            version_added: 1.1.0
          command:
            description: It is split like a shell's words, and starts with an absolute path. Each C({NAME})
              is then replaced by a parameter's value, which stays within that one argument.
            type: str
            required: true
            version_added: 1.1.0
          parameters:
            description: By name, the values that the caller gives.
            type: dict
            suboptions:
              pattern:
                description: A regular expression, in Python's syntax, that the whole value must match.
                type: str
                version_added: 1.1.0
              choices:
                description: The values, in place of a pattern. Only these may start with C(-).
                type: list
                elements: str
                version_added: 1.1.0
              default:
                description: The value if none is given. Without it, one is required.
                type: str
                version_added: 1.1.0
              description:
                description: What to enter, for the people who use it.
                type: str
                version_added: 1.1.0
            version_added: 1.1.0
        version_added: 1.1.0
      edit:
        description: Files to edit through C(sudoedit).
        type: list
        elements: str
        version_added: 1.1.0
      api_dir:
        description: Every executable below this folder, with any arguments. A host that has none skips
          the application.
        type: str
      reauthorize:
        description: Whether people give their password to use it.
        type: bool
        default: false
      allow_root_equivalent:
        description: Accept a command that amounts to root, such as a shell, an editor or a script that
          others can write.
        type: bool
        default: false
  sudoers:
    description: Any other drop-in in C(/etc/sudoers.d), by file name.
    type: raw
    suboptions:
      rules:
        description: Each lets its users and groups run its commands.
        type: list
        elements: dict
        suboptions:
          users:
            description: Users, by name.
            type: list
            elements: str
          groups:
            description: Groups, by name.
            type: list
            elements: str
          commands:
            description: Each is literal, and a last lone C(*) allows any further arguments. V(ALL) is
              every command.
            type: list
            elements: str
          runas:
            description: A user, a list of users, V(user:group) or V(ALL). It is V(root) by default.
            type: raw
          nopasswd:
            description: Whether the commands need no password.
            type: bool
            default: false
          noexec:
            description: Whether the commands are kept from starting other programs.
            type: bool
            default: false
            version_added: 1.1.0
          setenv:
            description: Whether people may set the commands' environment. That lets them load their own
              code.
            type: bool
            default: false
            version_added: 1.1.0
          host:
            description: The hosts on which the rule applies, as sudoers names them, so a word in capitals
              is a Host_Alias. By default, all that have the file.
            type: list
            elements: str
            version_added: 1.1.0
      content:
        description: Hand-written sudoers text, in place of C(rules). It is validated like the rest.
        type: str
      defaults:
        description: Settings for all of sudo, as a mapping or as a list of V(name), V(!name) and V(name=value).
          V(!requiretty) is left out for sudo-rs, which never needs a terminal.
        type: list
        elements: str
      state:
        description: With V(absent), the hand-written file of this name is removed, even if sudo skips
          that name.
        type: str
        default: present
        choices:
          - present
          - absent
        version_added: 1.1.0
  sudoers_exclusive:
    description: Whether every hand-written file in C(/etc/sudoers.d) is removed, unless the policy names
      it. The files of packages and of this collection's modules stay.
    type: bool
    version_added: 1.1.0
  sudoers_keep:
    description: The hand-written files to keep anyway, as names or shell patterns.
    type: raw
    version_added: 1.1.0
  delegations:
    description: For each group, its applications. NethServer's text for that, V(g1:web:backup,g2:web),
      works too, and so do the names of its system modules. It replaces all delegations.
    type: raw
  admins:
    description: Those who hold every application. That is not root.
    type: raw
    suboptions:
      users:
        description: Users, by name.
        type: list
        elements: str
      groups:
        description: Groups, by name.
        type: list
        elements: str
  command_roles:
    description: By name, programs whose arguments are allowed to roles by pattern. People run them with
      C(cockpit-task NAME), and from sudo 1.9.10 with sudo too.
    type: raw
    suboptions:
      program:
        description: What the roles may run as root, with no password.
        type: str
        required: true
      allow:
        description: For each role, a list of Perl-style patterns that search the arguments. All else
          is denied. A role applies to the user of its name and to its members.
        type: dict
      members_file:
        description: A file on the host that lists the members. Without it, system groups do.
        type: str
      allow_root_equivalent:
        description: Accept a program that amounts to root, and a members file that others can write.
        type: bool
        default: false
  superuser:
    description: Who can turn on administrative access in Cockpit. That is all of root.
    type: raw
    suboptions:
      users:
        description: Users, by name.
        type: list
        elements: str
      groups:
        description: Groups, by name.
        type: list
        elements: str
      nopasswd:
        description: Whether they need no password. Otherwise they give their own.
        type: bool
        default: false
      bridges:
        description: Selects and orders the ways to root. Each is V(sudo), V(pkexec) or a mapping. Without
          it Cockpit keeps its own list, and uses sudo.
        type: list
        elements: raw
        suboptions:
          label:
            description: Its name in Cockpit's chooser.
            type: str
            required: true
          spawn:
            description: The command that starts the bridge as root, as text or as words.
            type: raw
            required: true
          environ:
            description: Its variables, each as V(NAME=value).
            type: list
            elements: str
  grants:
    description: By name, access for people or groups that may have an end.
    type: raw
    suboptions:
      users:
        description: Users, by name.
        type: list
        elements: str
        version_added: 1.1.0
      groups:
        description: Groups, by name.
        type: list
        elements: str
        version_added: 1.1.0
      applications:
        description: Applications, as in a delegation.
        type: list
        elements: str
        version_added: 1.1.0
      login:
        description: Whether they pass the allow lists of C(login). The deny list and a lock still refuse
          them.
        type: bool
        default: false
        version_added: 1.1.0
      superuser:
        description: Whether they can turn on administrative access with their own password. That is all
          of root.
        type: bool
        default: false
        version_added: 1.1.0
      sudo:
        description: Whether they can run anything through sudo, with their own password. That is all
          of root.
        type: bool
        default: false
        version_added: 1.2.0
      until:
        description: 'When the host takes the grant away: a time with its zone, as in V(2027-01-15T18:00:00Z),
          or a date, for the end of that day in UTC. Without it, the grant has no end. Null and empty
          text are refused.'
        type: str
        version_added: 1.1.0
      reason:
        description: Why it was given, for the plan and the audit.
        type: str
        version_added: 1.1.0
    version_added: 1.1.0
  reauthorize:
    description: When people are asked for their password again.
    type: raw
    suboptions:
      sudo_timeout:
        description: The minutes for which sudo remembers a password.
        type: float
      idle_timeout:
        description: Idle minutes after which a session ends, or V(0) for never. From 0 to 240.
        type: int
      polkit:
        description: Rules that let people take polkit's actions with their own password.
        type: list
        elements: dict
        suboptions:
          users:
            description: Users, by name.
            type: list
            elements: str
          groups:
            description: Groups, by name.
            type: list
            elements: str
          actions:
            description: The ids of polkit's actions.
            type: list
            elements: str
          result:
            description: Whether polkit asks each time, or once in five minutes.
            type: str
            default: auth_self
            choices:
              - auth_self
              - auth_self_keep
          allow_root_equivalent:
            description: Accept an action that amounts to root.
            type: bool
            default: false
      services:
        description: The PAM services that get the entries of M(cockpit_fleet.access.pam_reauthorize).
        type: list
        elements: str
  login:
    description: Who may log in to Cockpit.
    type: raw
    suboptions:
      allow_groups:
        description: With this or C(allow_users), only those named may log in to Cockpit.
        type: list
        elements: str
      allow_users:
        description: Users who may log in, besides the members of C(allow_groups).
        type: list
        elements: str
      deny_users:
        description: The whole of C(/etc/cockpit/disallowed-users), which wins over the allow lists. Keep
          V(root) in it unless root is to log in.
        type: list
        elements: str
      allow_from:
        description: The IPv4 and IPv6 addresses and networks from which alone people may log in.
        type: list
        elements: str
        version_added: 1.1.0
      require_valid_shell:
        description: Whether a user's shell must be listed in C(/etc/shells).
        type: bool
        default: false
  second_factor:
    description: The users and groups whom Cockpit asks for a TOTP code after their password.
    type: raw
    suboptions:
      users:
        description: Users, by name.
        type: list
        elements: str
        version_added: 1.1.0
      groups:
        description: Groups, by name.
        type: list
        elements: str
        version_added: 1.1.0
      secrets:
        description: For each user, the secret in base32. Keep them in a vault. Whoever needs a code and
          has none is refused.
        type: dict
        version_added: 1.1.0
      allow_bypass:
        description: The ways to log in that may stay open although they ask for no code.
        type: list
        elements: str
        choices:
          - kerberos
          - certificate
          - handlers
          - connect_to
        version_added: 1.1.0
    version_added: 1.1.0
  locked_users:
    description: Users who get no Cockpit, sudo or polkit, whatever grants them, and whose sessions end.
      Taking a name out lifts that lock, but not one of M(cockpit_fleet.access.user_lock).
    type: raw
    version_added: 1.1.0
  hidden_pages:
    description: Entries to take out of Cockpit's menu. This is cosmetic, and does not control access.
      Each is one of V(overview), V(services), V(logs), V(terminal), V(storage), V(networking), V(accounts),
      V(software updates), V(applications), V(selinux), V(kernel dump), V(diagnostic reports).
    type: raw
  tasks_page:
    description: Whether Cockpit has the page "Delegated tasks", on which people use what was delegated
      to them.
    type: bool
  _tasks_page_files:
    description: Internal. The action plugin passes the page's files in it.
    type: raw
  auth_handlers:
    description: Login verifiers of your own, for V(bearer) or any other scheme.
    type: raw
    suboptions:
      command:
        description: Verifies a login and starts its session. It runs as root through a socket unit, with
          V(localhost) as its last argument. Only root may be able to write it.
        type: str
        required: true
  conf:
    description: 'For each section of C(cockpit.conf), its keys and values, which are merged into the
      file. V(null) removes a key or a section. A section that Cockpit does not know is taken for an authentication
      scheme of your own. To set a key that is newer than this collection, give its value as C({raw: VALUE}).
      The C(cockpit_config) of the linux-system-roles cockpit role works as it is.'
    type: raw
    suboptions:
      WebService:
        description: The section C([WebService]).
        type: dict
        suboptions:
          Origins:
            description: The only addresses under which a session opens.
            type: list
            elements: str
          ProtocolHeader:
            description: The header in which a proxy names the client's protocol.
            type: str
          ForwardedForHeader:
            description: The header in which a proxy names the client's address.
            type: str
          LoginTitle:
            description: The login page's title.
            type: str
          LoginTo:
            description: Whether "Connect to" logs in to other hosts.
            type: bool
          RequireHost:
            description: Whether the login page asks for a host.
            type: bool
          AllowMultiHost:
            description: Whether one session may connect to several hosts.
            type: bool
          MaxStartups:
            description: How many logins may be under way, as a count or V(start:rate:full).
            type: str
          AllowUnencrypted:
            description: Whether plain HTTP is served.
            type: bool
          ClientCertAuthentication:
            description: Whether a client's certificate logs in.
            type: bool
          UrlRoot:
            description: The path under which a proxy serves Cockpit.
            type: str
          Shell:
            description: The page to serve in place of Cockpit's shell.
            type: str
          CustomLoginPage:
            description: A folder with a login page of your own.
            type: str
      Session:
        description: The section C([Session]).
        type: dict
        suboptions:
          Banner:
            description: A file to show on the login page.
            type: str
          IdleTimeout:
            description: Idle minutes after which a session ends, or V(0) for never. From 0 to 240.
            type: int
          WarnBeforeConnecting:
            description: Whether to warn before connecting to another host.
            type: bool
      OAuth:
        description: The section C([OAuth]).
        type: dict
        suboptions:
          URL:
            description: Where the login page sends people for a token.
            type: str
          TokenParam:
            description: The parameter that brings the token back.
            type: str
          ErrorParam:
            description: The parameter that brings an error back.
            type: str
      Log:
        description: The section C([Log]).
        type: dict
        suboptions:
          Fatal:
            description: The kinds of log message that end Cockpit, before version 228.
            type: str
      Ssh-Login:
        description: The section C([Ssh-Login]).
        type: dict
        suboptions:
          action:
            description: Turns the scheme off, or sends its logins over SSH.
            type: str
            choices:
              - none
              - remote-login-ssh
          command:
            description: A program that verifies logins. It does not run as root.
            type: str
          UnixPath:
            description: The socket of a service that verifies logins.
            type: str
          timeout:
            description: Seconds that verifying may take. From 1 to 900.
            type: int
          response-timeout:
            description: Seconds that a person has to answer a prompt. From 1 to 900.
            type: int
          host:
            description: The host to which V(remote-login-ssh) logs in.
            type: str
          connectToUnknownHosts:
            description: Whether a host whose key is unknown may be reached, before Cockpit 326.
            type: bool
          allowUnknown:
            description: An older name of C(connectToUnknownHosts).
            type: bool
      basic:
        description: An authentication scheme.
        type: dict
        suboptions:
          action:
            description: Turns the scheme off, or sends its logins over SSH.
            type: str
            choices:
              - none
              - remote-login-ssh
          command:
            description: A program that verifies logins. It does not run as root.
            type: str
          UnixPath:
            description: The socket of a service that verifies logins.
            type: str
          timeout:
            description: Seconds that verifying may take. From 1 to 900.
            type: int
          response-timeout:
            description: Seconds that a person has to answer a prompt. From 1 to 900.
            type: int
      negotiate:
        description: An authentication scheme.
        type: dict
        suboptions:
          action:
            description: Turns the scheme off, or sends its logins over SSH.
            type: str
            choices:
              - none
              - remote-login-ssh
          command:
            description: A program that verifies logins. It does not run as root.
            type: str
          UnixPath:
            description: The socket of a service that verifies logins.
            type: str
          timeout:
            description: Seconds that verifying may take. From 1 to 900.
            type: int
          response-timeout:
            description: Seconds that a person has to answer a prompt. From 1 to 900.
            type: int
      tls-cert:
        description: An authentication scheme.
        type: dict
        suboptions:
          action:
            description: Turns the scheme off, or sends its logins over SSH.
            type: str
            choices:
              - none
              - remote-login-ssh
          command:
            description: A program that verifies logins. It does not run as root.
            type: str
          UnixPath:
            description: The socket of a service that verifies logins.
            type: str
          timeout:
            description: Seconds that verifying may take. From 1 to 900.
            type: int
          response-timeout:
            description: Seconds that a person has to answer a prompt. From 1 to 900.
            type: int
      bearer:
        description: An authentication scheme.
        type: dict
        suboptions:
          action:
            description: Turns the scheme off, or sends its logins over SSH.
            type: str
            choices:
              - none
              - remote-login-ssh
          command:
            description: A program that verifies logins. It does not run as root.
            type: str
          UnixPath:
            description: The socket of a service that verifies logins.
            type: str
          timeout:
            description: Seconds that verifying may take. From 1 to 900.
            type: int
          response-timeout:
            description: Seconds that a person has to answer a prompt. From 1 to 900.
            type: int
  conf_exclusive:
    description: Whether the file holds only what C(conf) says, and what other keys of the policy put
      there.
    type: bool
  certificate:
    description: The TLS certificate that Cockpit serves. A change restarts Cockpit.
    type: raw
    suboptions:
      cert:
        description: 'PEM text: Cockpit''s certificate, and then its chain.'
        type: str
        version_added: 1.1.0
      key:
        description: Its private key as PEM text, with no passphrase. Keep it in a vault.
        type: str
        version_added: 1.1.0
      cert_file:
        description: In place of C(cert), a path on the host. It is linked, so renewals reach Cockpit.
        type: str
        version_added: 1.1.0
      key_file:
        description: In place of C(key), a path on the host.
        type: str
        version_added: 1.1.0
    version_added: 1.1.0
  listen:
    description: Where Cockpit listens. A change of the port or the addresses ends all its sessions.
    type: raw
    suboptions:
      port:
        description: The TCP port.
        type: int
        default: 9090
        version_added: 1.1.0
      addresses:
        description: The host's IPv4 and IPv6 addresses to listen on. By default, all.
        type: list
        elements: str
        version_added: 1.1.0
      firewall:
        description: Whether the port is opened in firewalld's default zone.
        type: bool
        default: false
        version_added: 1.1.0
    version_added: 1.1.0
  expect:
    description: What real accounts should be able to do. A wrong answer refuses the change, and fails
      a run that changes nothing.
    type: raw
    suboptions:
      user:
        description: The account to ask about.
        type: str
        required: true
      can:
        description: Applications, commands with their full path, tasks as in V(db.vacuum name=shop),
          or V(sudoedit FILE). It holds if sudo allows every command of each.
        type: list
        elements: str
      cannot:
        description: The same. It holds if neither sudo nor polkit allows any of their commands.
        type: list
        elements: str
      root:
        description: Whether they have some way to root that works today.
        type: bool
        version_added: 1.1.0
      login:
        description: Whether they can log in to Cockpit on this host.
        type: bool
        version_added: 1.1.0
  prune:
    description: With V(true), a key that is not set counts as empty, so that alone takes back all that
      the policy wrote. Only what C(conf) merged stays. When it is unset, the run warns of files that
      remain from such a key, and with V(false) it says nothing.
    type: bool
    version_added: 1.1.0
  confirm_within:
    description: Seconds, from 5 to 86400, after which the host undoes a change by itself unless it is
      confirmed. With V(0) a change is final at once.
    type: int
    default: 0
  change_id:
    description: A name for the change, by which M(cockpit_fleet.access.transaction) finds it. By default
      one is made up.
    type: str
"""

    APPLICATION = r"""
options:
  description:
    description: What it is for, as the tasks page shows it.
    type: str
    version_added: 1.1.0
  runas:
    description: The user as whom C(commands) and C(tasks) run. It is V(root) by default.
    type: str
    version_added: 1.1.0
  commands:
    description: Each is split like a shell's words, starts with an absolute path, and may run exactly
      so. A last lone C(*) allows any further arguments. Any other wildcard is refused.
    type: raw
  services:
    description: systemd units to start, stop, restart and reload, through sudo or with plain C(systemctl)
      through polkit. Their status and log are allowed too, with C(--no-pager). V(worker@*) is every instance
      of a template.
    type: raw
  tasks:
    description: By name, commands with parameters, which people run with C(cockpit-task).
    type: raw
    suboptions:
      description:
        description: What it does, for the people who use it.
        type: str
        version_added: 1.1.0
      command:
        description: It is split like a shell's words, and starts with an absolute path. Each C({NAME})
          is then replaced by a parameter's value, which stays within that one argument.
        type: str
        required: true
        version_added: 1.1.0
      parameters:
        description: By name, the values that the caller gives.
        type: dict
        suboptions:
          pattern:
            description: A regular expression, in Python's syntax, that the whole value must match.
            type: str
            version_added: 1.1.0
          choices:
            description: The values, in place of a pattern. Only these may start with C(-).
            type: list
            elements: str
            version_added: 1.1.0
          default:
            description: The value if none is given. Without it, one is required.
            type: str
            version_added: 1.1.0
          description:
            description: What to enter, for the people who use it.
            type: str
            version_added: 1.1.0
        version_added: 1.1.0
    version_added: 1.1.0
  edit:
    description: Files to edit through C(sudoedit).
    type: raw
    version_added: 1.1.0
  api_dir:
    description: Every executable below this folder, with any arguments. A host that has none skips the
      application.
    type: str
  reauthorize:
    description: Whether people give their password to use it.
    type: bool
    default: false
  allow_root_equivalent:
    description: Accept a command that amounts to root, such as a shell, an editor or a script that others
      can write.
    type: bool
    default: false
"""

    SUDOERS_DROPIN = r"""
options:
  rules:
    description: Each lets its users and groups run its commands.
    type: raw
    suboptions:
      users:
        description: Users, by name.
        type: list
        elements: str
      groups:
        description: Groups, by name.
        type: list
        elements: str
      commands:
        description: Each is literal, and a last lone C(*) allows any further arguments. V(ALL) is every
          command.
        type: list
        elements: str
      runas:
        description: A user, a list of users, V(user:group) or V(ALL). It is V(root) by default.
        type: raw
      nopasswd:
        description: Whether the commands need no password.
        type: bool
        default: false
      noexec:
        description: Whether the commands are kept from starting other programs.
        type: bool
        default: false
        version_added: 1.1.0
      setenv:
        description: Whether people may set the commands' environment. That lets them load their own code.
        type: bool
        default: false
        version_added: 1.1.0
      host:
        description: The hosts on which the rule applies, as sudoers names them, so a word in capitals
          is a Host_Alias. By default, all that have the file.
        type: list
        elements: str
        version_added: 1.1.0
  content:
    description: Hand-written sudoers text, in place of C(rules). It is validated like the rest.
    type: str
  defaults:
    description: Settings for all of sudo, as a mapping or as a list of V(name), V(!name) and V(name=value).
      V(!requiretty) is left out for sudo-rs, which never needs a terminal.
    type: raw
"""

    COCKPIT_CONF = r"""
options:
  sections:
    description: 'For each section of C(cockpit.conf), its keys and values, which are merged into the
      file. V(null) removes a key or a section. A section that Cockpit does not know is taken for an authentication
      scheme of your own. To set a key that is newer than this collection, give its value as C({raw: VALUE}).
      The C(cockpit_config) of the linux-system-roles cockpit role works as it is.'
    type: dict
    suboptions:
      WebService:
        description: The section C([WebService]).
        type: dict
        suboptions:
          Origins:
            description: The only addresses under which a session opens.
            type: list
            elements: str
          ProtocolHeader:
            description: The header in which a proxy names the client's protocol.
            type: str
          ForwardedForHeader:
            description: The header in which a proxy names the client's address.
            type: str
          LoginTitle:
            description: The login page's title.
            type: str
          LoginTo:
            description: Whether "Connect to" logs in to other hosts.
            type: bool
          RequireHost:
            description: Whether the login page asks for a host.
            type: bool
          AllowMultiHost:
            description: Whether one session may connect to several hosts.
            type: bool
          MaxStartups:
            description: How many logins may be under way, as a count or V(start:rate:full).
            type: str
          AllowUnencrypted:
            description: Whether plain HTTP is served.
            type: bool
          ClientCertAuthentication:
            description: Whether a client's certificate logs in.
            type: bool
          UrlRoot:
            description: The path under which a proxy serves Cockpit.
            type: str
          Shell:
            description: The page to serve in place of Cockpit's shell.
            type: str
          CustomLoginPage:
            description: A folder with a login page of your own.
            type: str
      Session:
        description: The section C([Session]).
        type: dict
        suboptions:
          Banner:
            description: A file to show on the login page.
            type: str
          IdleTimeout:
            description: Idle minutes after which a session ends, or V(0) for never. From 0 to 240.
            type: int
          WarnBeforeConnecting:
            description: Whether to warn before connecting to another host.
            type: bool
      OAuth:
        description: The section C([OAuth]).
        type: dict
        suboptions:
          URL:
            description: Where the login page sends people for a token.
            type: str
          TokenParam:
            description: The parameter that brings the token back.
            type: str
          ErrorParam:
            description: The parameter that brings an error back.
            type: str
      Log:
        description: The section C([Log]).
        type: dict
        suboptions:
          Fatal:
            description: The kinds of log message that end Cockpit, before version 228.
            type: str
      Ssh-Login:
        description: The section C([Ssh-Login]).
        type: dict
        suboptions:
          action:
            description: Turns the scheme off, or sends its logins over SSH.
            type: str
            choices:
              - none
              - remote-login-ssh
          command:
            description: A program that verifies logins. It does not run as root.
            type: str
          UnixPath:
            description: The socket of a service that verifies logins.
            type: str
          timeout:
            description: Seconds that verifying may take. From 1 to 900.
            type: int
          response-timeout:
            description: Seconds that a person has to answer a prompt. From 1 to 900.
            type: int
          host:
            description: The host to which V(remote-login-ssh) logs in.
            type: str
          connectToUnknownHosts:
            description: Whether a host whose key is unknown may be reached, before Cockpit 326.
            type: bool
          allowUnknown:
            description: An older name of C(connectToUnknownHosts).
            type: bool
      basic:
        description: An authentication scheme.
        type: dict
        suboptions:
          action:
            description: Turns the scheme off, or sends its logins over SSH.
            type: str
            choices:
              - none
              - remote-login-ssh
          command:
            description: A program that verifies logins. It does not run as root.
            type: str
          UnixPath:
            description: The socket of a service that verifies logins.
            type: str
          timeout:
            description: Seconds that verifying may take. From 1 to 900.
            type: int
          response-timeout:
            description: Seconds that a person has to answer a prompt. From 1 to 900.
            type: int
      negotiate:
        description: An authentication scheme.
        type: dict
        suboptions:
          action:
            description: Turns the scheme off, or sends its logins over SSH.
            type: str
            choices:
              - none
              - remote-login-ssh
          command:
            description: A program that verifies logins. It does not run as root.
            type: str
          UnixPath:
            description: The socket of a service that verifies logins.
            type: str
          timeout:
            description: Seconds that verifying may take. From 1 to 900.
            type: int
          response-timeout:
            description: Seconds that a person has to answer a prompt. From 1 to 900.
            type: int
      tls-cert:
        description: An authentication scheme.
        type: dict
        suboptions:
          action:
            description: Turns the scheme off, or sends its logins over SSH.
            type: str
            choices:
              - none
              - remote-login-ssh
          command:
            description: A program that verifies logins. It does not run as root.
            type: str
          UnixPath:
            description: The socket of a service that verifies logins.
            type: str
          timeout:
            description: Seconds that verifying may take. From 1 to 900.
            type: int
          response-timeout:
            description: Seconds that a person has to answer a prompt. From 1 to 900.
            type: int
      bearer:
        description: An authentication scheme.
        type: dict
        suboptions:
          action:
            description: Turns the scheme off, or sends its logins over SSH.
            type: str
            choices:
              - none
              - remote-login-ssh
          command:
            description: A program that verifies logins. It does not run as root.
            type: str
          UnixPath:
            description: The socket of a service that verifies logins.
            type: str
          timeout:
            description: Seconds that verifying may take. From 1 to 900.
            type: int
          response-timeout:
            description: Seconds that a person has to answer a prompt. From 1 to 900.
            type: int
    required: true
  exclusive:
    description: Whether the file holds only these sections, and what other keys of the policy put there.
    type: bool
    default: false
"""

    GRANT = r"""
options:
  users:
    description: Users, by name.
    type: raw
    version_added: 1.1.0
  groups:
    description: Groups, by name.
    type: raw
    version_added: 1.1.0
  applications:
    description: Applications, as in a delegation.
    type: raw
    version_added: 1.1.0
  login:
    description: Whether they pass the allow lists of C(login). The deny list and a lock still refuse
      them.
    type: bool
    default: false
    version_added: 1.1.0
  superuser:
    description: Whether they can turn on administrative access with their own password. That is all of
      root.
    type: bool
    default: false
    version_added: 1.1.0
  sudo:
    description: Whether they can run anything through sudo, with their own password. That is all of root.
    type: bool
    default: false
    version_added: 1.2.0
  until:
    description: 'When the host takes the grant away: a time with its zone, as in V(2027-01-15T18:00:00Z),
      or a date, for the end of that day in UTC. Without it, the grant has no end. Null and empty text
      are refused.'
    type: str
    version_added: 1.1.0
  reason:
    description: Why it was given, for the plan and the audit.
    type: str
    version_added: 1.1.0
"""
