# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The well-known programs, arguments and files that amount to root. root_equivalent.py and writable.py apply them.

A program is listed by its plain name, which is without its folder, its version or its variant. Every
regular expression here has to match a whole path, or a whole command line that starts with such a name.
"""

from typing import FrozenSet

from .root_reasons import Kind


def _names(*lines: str) -> FrozenSet[str]:
    """Return the set of the space-separated names in the lines."""
    return frozenset(" ".join(lines).split())


def _any_of(*expressions: str) -> str:
    """Return a regular expression that matches whatever one of the expressions matches."""
    return "(" + "|".join(expressions) + ")"


# Files

# Whoever decides what is in one of these files is root. Each entry is the START of a path.
TRUSTED_PATH = (
    _any_of(
        # Accounts, and who may do what.
        r"/etc/(sudo|passwd|shadow|group|gshadow|pam\.|security|polkit-1|ssh/|nsswitch|dbus-1)",
        # What root runs at boot, at set times, or on an event.
        r"/etc/(cron|anacrontab|systemd|init\.d|rc\.local|logrotate|udev|fstab|modprobe|tmpfiles|update-motd)",
        r"/var/spool/cron|/run/systemd|/boot/",
        # What root's shell and programs load.
        r"/etc/(profile|bash|environment|ld\.so)",
        r"/root/(\.|$)",  # the folder itself, and its hidden files
        # Package managers, which have hooks.
        r"/etc/(apt/|dnf/|yum)",
        # Programs and libraries, in /, /usr or /usr/local.
        r"(/usr(/local)?)?/(s?bin|lib(exec|64)?)(/|$)",
    )
    + ".*"
)

# Whoever may edit one of these is root too, or can become any user. They count only for sudoedit.
TRUSTED_PATH_FOR_EDITING = _any_of(
    # Who may log in, and as whom.
    r"/etc/(cockpit/(cockpit\.conf|.*\.json)|doas|e-smith/|exports|krb5|ldap|selinux/|sssd/).*",
    r"/usr(/local)?/(share/(cockpit|polkit-1|dbus-1)|etc/(sudo|pam\.)).*",
    r"/var/lib/(cockpit-access|dpkg|nethserver|polkit-1|sss)/.*|/run/cockpit.*",
    # The boot and the kernel.
    r"/etc/(crypttab|default/(grub|cron|ssh)|grub|initramfs|kernel/|rc[0-6S]?\.d|sysctl).*",
    r"/(dev|proc|sys)/.*",
    # Code that root runs.
    r"/etc/(ansible/|incron|NetworkManager/dispatcher|network/|perl/|python|skel/|xinetd|zsh).*",
    # All of root's home, and anyone's keys and start-up files.
    r"/root/.*",
    r".*/\.(ssh/.*|k5login|bashrc|bash_profile|profile|zshrc)",
)

# Programs

# These amount to root with any arguments and in any folder. The exceptions are a SCRIPT_RUNNER with a fixed script, and
# a switch to a fixed user other than root.
ROOT_WITH_ANY_ARGUMENTS = {
    Kind.SHELL: _names("sh ash bash busybox csh dash fish ksh mksh rbash tcsh zsh"),
    Kind.INTERPRETER: _names(
        "awk expect gawk guile irb lua mawk node nodejs perl php platform-python pypy python ruby tclsh"
    ),
    Kind.EDITOR: _names(
        "ed editor emacs ex joe mcedit nano nvim pico rvim sudoedit vi view vigr vim vimdiff vipw visudo"
    ),
    Kind.PAGER: _names("less man more most pager pg"),
    Kind.OPENS_SHELL: _names(
        "chroot doas gdb login nsenter pkexec run0 runuser screen script su sudo sulogin tmux unshare"
    ),
    Kind.COCKPIT_BRIDGE: _names("cockpit-bridge"),
}

# Given a script as their first operand, these only run it. The script is then judged in their place.
SCRIPT_RUNNERS = _names("sh ash bash dash ksh zsh lua node nodejs perl php platform-python pypy python ruby tclsh")

# These run the command that follows them, so that command is judged too.
WRAPPERS = _names(
    "chrt env flock ionice nice nohup setpriv setsid stdbuf strace systemd-run taskset time timeout watch xargs"
)

# These amount to root if the caller may add arguments of their own.
ROOT_WITH_FREE_ARGUMENTS = {
    Kind.ANY_PROGRAM: _names(
        *WRAPPERS,
        "ansible ansible-playbook at crontab docker find git journalctl machinectl make podman rsync scp service ssh",
        "systemctl tar tcpdump zip",
    ),
    Kind.ANY_FILE: _names("cat chgrp chmod chown cp curl dd head install ln mount mv sed setfacl tail tee wget"),
    Kind.ANY_SOFTWARE: _names(
        "apt apt-get bootc dnf dpkg insmod microdnf modprobe npm pacman pip rpm rpm-ostree snap",
        "transactional-update yum zypper",
    ),
    Kind.ANY_ACCOUNT: _names("adduser chpasswd gpasswd groupmod passwd useradd usermod"),
}

# These are links to systemctl, but they do only what their names say.
POWER_COMMANDS = _names("halt poweroff reboot shutdown")

# Command lines

# These amount to root although all their arguments are fixed. The first that matches gives the reason.
ROOT_COMMAND_LINES = {
    # passwd for root or for no user, or chpasswd, which reads the user from its input.
    Kind.SETS_ROOT_PASSWORD: r"passwd( --)?( root)?|chpasswd.*",
    # One of these groups as an argument, alone or in a list with commas.
    Kind.JOINS_ROOT_GROUP: r"(usermod|gpasswd -a|adduser)( .*)? (\S*,)?(sudo|wheel|docker|disk|lxd)([ ,].*)?",
    # chown with options, an owner other than root, and a trusted path. `:group` changes no owner.
    Kind.GIVES_AWAY_TRUSTED_FILE: rf"chown( -\S+)* (?!root\b|0\b|[-:])\S+( .*)? {TRUSTED_PATH}",
    # Editing root's crontab or replacing it from the input, or any use of at.
    Kind.RUNS_INPUT: r"crontab( -u root)?( -e| -)?|at .*",
    Kind.OPENS_SHELL: r"systemd-run( .*)? (--shell|-S)( .*)?|machinectl( .*)? shell( .*)?",
    # Copying the caller's input to a trusted path: by tee, by dd without if=, or from /dev/stdin.
    Kind.WRITES_TRUSTED_FILE: r"(tee( .*)? |dd(?!.* if=)( .*)? of=|(cp|install)( .*)? /dev/stdin )" + TRUSTED_PATH,
}

# A command line that only switches to one named user, or sets that user's password. Each form captures the name.
ACTS_ON_ONE_USER = "|".join(
    [
        # su or runuser [-l] [-s SHELL] NAME [-l] [-s SHELL] [-c COMMAND]
        r"(?:su|runuser)(?: -| -l| --login| (?:-s|--shell) \S+)* (?!-)(\S+)(?: -| -l| (?:-s|--shell) \S+)*(?: -c .*)?",
        # runuser or sudo [-i] [-H] [-n] -u NAME [-i | -s | /COMMAND]
        r"(?:runuser|sudo)(?: -[iHn])* -i?u (\S+)(?: -i| -s|(?: --)? /.*)?",
        # passwd NAME
        r"passwd(?: --)? (?!-)(\S+)",
    ]
)

# A package manager's verb or option that installs something.
INSTALLING_WORD = r"(re|local)?install|in|add|-[iSU]\w*"

# systemd

PAGING_VERB = r"status|show|cat|help|list-.*"  # of systemctl
# Starting one of these opens a root shell on the console.
ROOT_SHELL_UNIT = r"(debug-shell|emergency|rescue|runlevel1)(\.service|\.target)?"

# Programs that amount to root if the caller can change a path that they are given

COPIERS = _names("cp dd install ln mv rsync scp tar unzip")
# These change a file, and follow a symbolic link that stands in its place.
LINK_FOLLOWERS = _names("chgrp chmod chown setfacl tee truncate")
# These run code from the files or folders that they are given.
CODE_LOADERS = _names(
    "ansible-playbook apt apt-get crontab dnf docker docker-compose dpkg git insmod make npm pip podman rpm yum zypper"
)
# These run code from the current folder: make and git unless an option names another place, and most uses of npm.
LOADS_FROM_CURRENT_FOLDER = (
    r"make(?!.* (-C|--directory|-f))( .*)?|git(?!.* (-C|--git-dir))( .*)?|npm (ci|install|run|start).*"
)
