"""Print every version that a file has, as one JSON value on each line, until standard input is closed.

A version is the file's text. It is null if the file was missing, or was replaced again before it could be read.
"""

import ctypes
import json
import os
import select
import struct
import sys
from pathlib import Path

MODIFY, MOVED_FROM, MOVED_TO, DELETE = 0x2, 0x40, 0x80, 0x200
EVENT = struct.Struct("iIII")


def read_version(path):
    try:
        return path.read_text()
    except FileNotFoundError:
        return None


def changes_to(name, events):
    """Return the kinds of those inotify events that are about the file with this name."""
    kinds = []
    while events:
        _watch, kind, _cookie, length = EVENT.unpack_from(events)
        end = EVENT.size + length
        if events[EVENT.size : end].rstrip(b"\0") == os.fsencode(name):
            kinds.append(kind)
        events = events[end:]
    return kinds


def main(path):
    libc = ctypes.CDLL(None)
    inotify = libc.inotify_init()
    if libc.inotify_add_watch(inotify, os.fsencode(path.parent), MODIFY | MOVED_FROM | MOVED_TO | DELETE) < 0:
        sys.exit(f"{path.parent} cannot be watched")
    print(json.dumps(read_version(path)), flush=True)
    while inotify in select.select([inotify, sys.stdin], [], [])[0]:
        kinds = changes_to(path.name, os.read(inotify, 65536))
        if len(kinds) > 1 or MOVED_FROM in kinds or DELETE in kinds:
            print(json.dumps(None), flush=True)
        if kinds:
            print(json.dumps(read_version(path)), flush=True)


main(Path(sys.argv[1]))
