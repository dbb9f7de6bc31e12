# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The file from which pam_google_authenticator reads a user's secret.

Its first line is the secret. Each further line is an option, and starts with a quote and a space. The PAM module
rewrites the file at each login, to record recent attempts and used codes.
"""

from ..._catalog import managed_files
from ..._formats import marker

NO_SECRET = managed_files.SECRET_PREFIX + ":none"  # never a user's file, because no user's name has a colon
MODE = 0o400  # the mode that the PAM module gives the file when it rewrites it
RATE_LIMIT_ATTEMPTS = 20
RATE_LIMIT_SECONDS = 300
# The two options to which the PAM module appends numbers. The group is the option as we wrote it, without them.
OPTIONS_WITH_LOGIN_STATE = rb'(?m)^(" RATE_LIMIT [0-9]+ [0-9]+|" DISALLOW_REUSE)[ 0-9]*$'


def render(area: str, secret: str) -> str:
    """Return the text of a new secret file.

    The line that marks the file as ours is written as an option, not a comment. The PAM module ignores that option.
    """
    marker_option = marker.line(area)[len("# ") :]
    options = [marker_option, f"RATE_LIMIT {RATE_LIMIT_ATTEMPTS} {RATE_LIMIT_SECONDS}", "DISALLOW_REUSE", "TOTP_AUTH"]
    return secret + "\n" + "".join(f'" {option}\n' for option in options)
