"""python -m tests.lab: keep named labs running between commands, for Molecule and the demo."""

import argparse
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

from .hosts import LabHost, boot, inventory
from .images import FLAVOURS, image
from .podman import BUILD, remove


def folder(lab):
    return BUILD / "lab" / lab


def running(lab):
    state = folder(lab) / "hosts.json"
    return [LabHost(**fields) for fields in json.loads(state.read_text())] if state.exists() else []


def up(lab, flavours):
    """Boot one new host of each flavour, in place of any that this lab had."""
    down(lab)
    folder(lab).mkdir(parents=True)
    hosts = []
    for flavour in flavours:
        hosts.append(boot(flavour, flavour))
        (folder(lab) / "hosts.json").write_text(json.dumps([asdict(host) for host in hosts]))
    (folder(lab) / "inventory.json").write_text(json.dumps(inventory(hosts), indent=2))
    return hosts


def down(lab):
    remove([host.container for host in running(lab)])
    shutil.rmtree(folder(lab), ignore_errors=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("images", help="build every image")
    commands.add_parser("down", help="remove a lab's hosts").add_argument("lab")
    start = commands.add_parser("up", help="boot hosts and print the path of their inventory")
    start.add_argument("lab")
    start.add_argument("flavours", nargs="+", choices=FLAVOURS)
    arguments = parser.parse_args()
    if arguments.command == "images":
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(image, FLAVOURS))
    elif arguments.command == "down":
        down(arguments.lab)
    else:
        up(arguments.lab, arguments.flavours)
        print(folder(arguments.lab) / "inventory.json")


if __name__ == "__main__":
    main()
