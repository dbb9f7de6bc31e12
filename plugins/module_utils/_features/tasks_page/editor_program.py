# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The editor that the tasks page gives to sudoedit. It runs as the user, on sudoedit's copy of the file.

Its input is empty to read the file, or {"expected": CHECKSUM, "text": TEXT} to save it. The copy is replaced only if
it still has the expected checksum. The last line of output is JSON: {"edited": ..., "checksum": ..., "text": ...}.

This file is installed by itself, so it imports nothing of ours.
"""

import hashlib
import json
import sys
from typing import Optional

MAX_BYTES = 1024 * 1024


def main() -> None:
    """Save the text if the input asks for that, and print the copy as it is afterwards."""
    # A request that was cut short is not valid JSON, and so changes nothing.
    request = json.loads(sys.stdin.buffer.read().decode() or "{}")
    with open(sys.argv[-1], "r+b") as copy:
        content = copy.read(MAX_BYTES + 1)  # one byte more shows that the file is too large
        should_replace = request.get("expected") == _checksum(content)
        if should_replace:
            content = request["text"].encode()
            copy.seek(0)
            copy.write(content)
            copy.truncate()
    answer = {"edited": should_replace, "checksum": _checksum(content), "text": _editable_text(content)}
    sys.stdout.write("\n" + json.dumps(answer) + "\n")


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _editable_text(content: bytes) -> Optional[str]:
    """Return the content as text, or None if it is too large, holds a NUL byte or is not UTF-8."""
    if len(content) > MAX_BYTES or b"\0" in content:
        return None
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return None


if __name__ == "__main__":
    main()
