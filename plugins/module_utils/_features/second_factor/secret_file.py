# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The file from which pam_google_authenticator reads a user's secret.

Its first line is the secret. Each further line is an option, and starts with a quote and a space. The PAM module
rewrites the file at each login, to record recent attempts and used codes.
"""

import os
from typing import List
from urllib.parse import quote, unquote

from ..._catalog import managed_files
from ..._formats import marker
from ..._host.view import Host

NO_SECRET = managed_files.SECRET_PREFIX + ":none"  # never a user's file, because no user's name has a colon
FOLDER = os.path.dirname(managed_files.SECRET_PREFIX)
# A file's name may have 255 bytes. That includes our prefix, and what we and the PAM module add for a temporary copy.
LONGEST_ENCODED_NAME = 200
DIGEST_CHARACTERS = 32
MODE = 0o400  # the mode that the PAM module gives the file when it rewrites it
RATE_LIMIT_ATTEMPTS = 20
RATE_LIMIT_SECONDS = 300
# The two options to which the PAM module appends numbers. The group is the option as we wrote it, without them.
OPTIONS_WITH_LOGIN_STATE = rb'(?m)^(" RATE_LIMIT [0-9]+ [0-9]+|" DISALLOW_REUSE)[ 0-9]*$'


def path_of(user_name: str) -> str:
    """Return the path of a user's secret file, with the name percent-encoded. A very long name ends in its digest.

    The PAM module's own ${USER} would not do, because that is the name as it was typed.
    """
    encoded = quote(user_name, safe="@", errors="surrogateescape")
    if len(encoded) > LONGEST_ENCODED_NAME:
        import hashlib

        digest = hashlib.sha256(encoded.encode()).hexdigest()[:DIGEST_CHARACTERS]
        encoded = f"{encoded[: LONGEST_ENCODED_NAME - DIGEST_CHARACTERS - 1]}:{digest}"
    return managed_files.SECRET_PREFIX + encoded


def user_of(path: str) -> str:
    """Return the user's name in the path of a secret file."""
    return unquote(path[len(managed_files.SECRET_PREFIX) :], errors="surrogateescape")


def all_paths(host: Host) -> List[str]:
    """Return the paths of all our secret files on a host."""
    return [path for path in host.files_in(FOLDER) if path.startswith(managed_files.SECRET_PREFIX)]


def read_secret(host: Host, path: str) -> str:
    """Return the secret in a file, or empty text if the file is missing."""
    return host.text(path).partition("\n")[0]


def render(area: str, secret: str) -> str:
    """Return the text of a new secret file.

    The line that marks the file as ours is written as an option, not a comment. The PAM module ignores that option.
    """
    marker_option = marker.line(area)[len("# ") :]
    options = [marker_option, f"RATE_LIMIT {RATE_LIMIT_ATTEMPTS} {RATE_LIMIT_SECONDS}", "DISALLOW_REUSE", "TOTP_AUTH"]
    return secret + "\n" + "".join(f'" {option}\n' for option in options)
