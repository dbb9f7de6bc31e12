"""The secret's file of pam_google_authenticator, in which the module also notes attempts and used codes."""

import re

from . import marker

# Fedora's SELinux policy lets login programs write to this folder.
PREFIX = "/var/lib/google-authenticator/cockpit-access-"
NO_SECRET = PREFIX + ":none"  # no account has that name
MODE = 0o400  # as the module leaves it
ATTEMPTS, SECONDS = 20, 300
NOTES = re.compile(rb'(?m)^(" RATE_LIMIT [0-9]+ [0-9]+|" DISALLOW_REUSE)[ 0-9]*$')


def render(area: str, secret: str) -> str:
    options = [marker.line(area)[2:], f"RATE_LIMIT {ATTEMPTS} {SECONDS}", "DISALLOW_REUSE", "TOTP_AUTH"]
    return secret + "\n" + "".join(f'" {option}\n' for option in options)


def without_notes(content: bytes) -> bytes:
    return NOTES.sub(rb"\1", content)
