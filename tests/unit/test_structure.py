"""The rules of docs/architecture.md."""

import ast
import re
from pathlib import Path

from plugins.module_utils._base.feature_index import FEATURES

ROOT = Path(__file__).parents[2] / "plugins/module_utils"
UPWARDS = [
    "_programs",
    "_base",
    "_formats",
    "_host",
    "_transaction",
    "_catalog",
    "_model",
    "_engine",
    "_features",
    "_audit",
    "_adopt",
    "_entry",
]
PATHS = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.rglob("*.py")}


def imported_by(name):
    """Return the files that a file imports, wherever in it the import stands."""
    found = set()
    for node in ast.walk(ast.parse(PATHS[name].read_text())):
        if not isinstance(node, ast.ImportFrom) or not node.level:
            continue
        base = ".".join([*name.split(".")[: -node.level], *filter(None, [node.module])])
        for alias in node.names:
            member = f"{base}.{alias.name}"
            found.add(member if member in PATHS else base)
    return found


IMPORTS = {name: imported_by(name) for name in PATHS}


def imports_between(importers, imported):
    pairs = [(name, other) for name, others in IMPORTS.items() for other in others]
    return sorted(pair for pair in pairs if pair[0].startswith(importers) and pair[1].startswith(imported))


def reachable_from(name):
    """Return the files that a file imports, directly or through others."""
    reached = set()
    waiting = [name]
    while waiting:
        new = IMPORTS.get(waiting.pop(), set()) - reached
        reached.update(new)
        waiting.extend(new)
    return reached


def feature_of(name):
    return name.split(".")[1]


def test_each_folder_uses_only_those_below_it():
    assert {name.partition(".")[0] for name in PATHS} == set(UPWARDS)
    for place, folder in enumerate(UPWARDS):
        assert imports_between(folder, tuple(UPWARDS[place + 1 :])) == []


def test_the_transaction_knows_nothing_of_sudo_or_cockpit():
    assert {other for _name, other in imports_between("_transaction", "_host")} == {"_host.disk", "_host.view"}
    assert imports_between("_transaction", ("_formats.sudo", "_formats.cockpit")) == []


def test_a_feature_imports_only_the_state_of_another():
    for name, other in imports_between("_features", "_features"):
        if name == "_features.order" or feature_of(name) == feature_of(other):
            continue
        assert other.endswith(".state") or other == "_features.account_rules", (name, other)


def test_every_feature_class_is_in_the_index():
    defined = set()
    for name, path in PATHS.items():
        defined.update((name, found) for found in re.findall(r"class (\w+)\(Feature\)", path.read_text()))
    assert defined == {(entry.module, entry.class_name) for entry in FEATURES.values()}


def test_no_files_import_each_other_in_a_circle():
    assert [name for name in sorted(PATHS) if name in reachable_from(name)] == []
