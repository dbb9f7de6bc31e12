"""The rules of docs/architecture.md."""

import ast

from plugins.module_utils._policy.order import ORDER
from tests.lab.podman import PROJECT

ROOT = PROJECT / "plugins/module_utils"
UPWARDS = [
    "_programs",
    "_base",
    "_formats",
    "_host",
    "_transaction",
    "_access",
    "_areas",
    "_policy",
    "_audit",
    "_run",
    "_adopt",
]


def imports():
    """Each file, and each thing that it imports from the collection."""
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            for alias in node.names if isinstance(node, ast.ImportFrom) and node.level else ():
                yield ".".join(parts), ".".join([*parts[: -node.level], *filter(None, [node.module]), alias.name])


def forbidden(importers, *imported):
    return [pair for pair in imports() if pair[0].startswith(importers) and pair[1].startswith(imported)]


def test_each_folder_uses_only_those_below_it():
    assert sorted(path.name for path in ROOT.glob("[!.]*") if path.name != "__pycache__") == sorted(UPWARDS)
    for place, folder in enumerate(UPWARDS):
        assert forbidden(folder, *UPWARDS[place + 1 :]) == []


def test_the_transaction_knows_no_subject_and_the_engine_no_area():
    assert {name.split(".")[1] for _file, name in forbidden("_transaction", "_host")} == {"machine"}
    assert forbidden("_transaction", "_formats.sudo", "_formats.cockpit") == []
    assert forbidden(("_run", "_audit"), "_areas") == []


def test_every_area_is_listed_and_imports_no_other():
    assert sorted(path.stem for path in (ROOT / "_areas").glob("*.py")) == sorted(ORDER)
    assert forbidden("_areas", *(f"_areas.{name}" for name in ORDER)) == []
