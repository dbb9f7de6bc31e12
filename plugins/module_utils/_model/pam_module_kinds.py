# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What is known about common PAM modules. Each is named without "pam_" and ".so"."""

# These refuse nobody who has their own password and token.
ALWAYS_ADMITTING = (
    "cap",
    "echo",
    "ecryptfs",
    "env",
    "faildelay",
    "gnome_keyring",
    "keyinit",
    "lastlog",
    "limits",
    "mkhomedir",
    "motd",
    "permit",
    "reauthorize",
    "sepermit",
    "ssh_add",
    "u2f",
    "warn",
    "yubico",
)
# In a session stack, only these are taken to refuse anyone.
REFUSING_SESSIONS = ("access", "deny", "listfile", "succeed_if")
# These ask a directory server.
DIRECTORIES = ("sss", "winbind", "ldap", "krb5")
# Asking these about an account changes nothing.
READ_ONLY = ("access", "listfile", "succeed_if", "systemd_home", "time", "unix", "usertype", "wheel")


def is_safe_to_ask(name: str, kind: str) -> bool:
    """Return True if the real module may be run to learn its answer in a stack of this kind."""
    if name in DIRECTORIES:
        return kind != "auth"  # there, the answer depends on the password
    return name in READ_ONLY
