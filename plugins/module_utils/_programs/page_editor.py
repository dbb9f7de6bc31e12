"""The editor that the tasks page gives to sudoedit. It runs as the user, on sudoedit's copy of the file.

It prints the copy and its checksum. Given a request, it first replaces a copy that still has the expected checksum.
"""

import hashlib
import json
import sys

LARGEST = 1024 * 1024


def main() -> None:
    # A request that was cut short is no JSON, and so changes nothing.
    request = json.loads(sys.stdin.buffer.read().decode() or "{}")
    with open(sys.argv[-1], "r+b") as copy:
        content = copy.read(LARGEST + 1)
        is_replaced = request.get("expected") == hashlib.sha256(content).hexdigest()
        if is_replaced:
            content = request["text"].encode()
            copy.seek(0)
            copy.write(content)
            copy.truncate()
    text = content.decode("utf-8", "replace")
    is_text = len(content) <= LARGEST and text.encode() == content and "\0" not in text
    answer = {"checksum": hashlib.sha256(content).hexdigest(), "text": text if is_text else None}
    sys.stdout.write("\n" + json.dumps({"edited": is_replaced, **answer}) + "\n")


if __name__ == "__main__":
    main()
