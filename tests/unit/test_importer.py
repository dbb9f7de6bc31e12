"""The packed `_code` argument: packing, importing from it, and the cache of bytecode."""

import os
import stat
import sys
import traceback

import pytest

from plugins.module_utils._base import importer

PACKAGE = "packed_example"
SOURCES = {
    "top.py": "from .inner import leaf\n\nGREETING = leaf.WORD + '!'\n",
    "inner/leaf.py": "WORD = 'grüezi'\n\n\ndef fail():\n    raise ValueError\n",
    "unwanted/extra.py": "",
    "inner/notes.txt": "not Python",
}


class Runs:
    """Plays runs of a module on one host. They share the cache's folder and nothing else."""

    def __init__(self, folder):
        self.source_folder = folder / "source"
        self.cache = folder / "run" / "bytecode"
        self.leaf_entry = self.cache / f"{PACKAGE}.inner.leaf"
        self.compiled = []
        for name, source in SOURCES.items():
            self.write(name, source)

    def write(self, name, source):
        path = self.source_folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source, "utf-8")

    def load(self, name="top"):
        self.forget()
        importer.install(importer.pack(self.source_folder, ("unwanted",)))
        return importer.load(name)

    def forget(self):
        self.compiled.clear()
        sys.meta_path[:] = [finder for finder in sys.meta_path if not isinstance(finder, importer.Importer)]
        for name in list(sys.modules):
            if name.partition(".")[0] == PACKAGE:
                del sys.modules[name]

    def compile(self, source, file_name, *arguments, **keywords):
        self.compiled.append(file_name)
        return compile(source, file_name, *arguments, **keywords)


@pytest.fixture
def runs(tmp_path, monkeypatch):
    runs = Runs(tmp_path)
    monkeypatch.setattr(importer, "ROOT", PACKAGE)
    monkeypatch.setattr(importer, "RUN", str(runs.cache.parent))
    monkeypatch.setattr(importer, "CACHE", str(runs.cache))
    monkeypatch.setattr(importer, "compile", runs.compile, raising=False)
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    yield runs
    runs.forget()


def test_packing_keeps_each_python_file_outside_the_excluded_folders(runs):
    packed = importer.pack(runs.source_folder, ("unwanted",))
    assert packed.isascii()
    assert importer.unpack(packed) == {
        f"{PACKAGE}.top": SOURCES["top.py"],
        f"{PACKAGE}.inner.leaf": SOURCES["inner/leaf.py"],
    }


def test_an_empty_file_is_packed_too(runs):
    assert importer.unpack(importer.pack(runs.source_folder))[f"{PACKAGE}.unwanted.extra"] == ""


def test_packed_modules_import_each_other(runs):
    assert runs.load().GREETING == "grüezi!"


def test_only_what_is_imported_is_compiled(runs):
    runs.load("inner.leaf")
    assert runs.compiled == [f"{PACKAGE}.py", f"{PACKAGE}/inner.py", f"{PACKAGE}/inner/leaf.py"]


@pytest.mark.parametrize("name", ["missing", "unwanted.extra"])
def test_a_module_that_was_not_packed_is_not_found(runs, name):
    with pytest.raises(ModuleNotFoundError):
        runs.load(name)


def test_the_packed_code_wins_over_a_copy_on_the_path(runs, tmp_path, monkeypatch):
    (tmp_path / PACKAGE).mkdir()
    (tmp_path / PACKAGE / "top.py").write_text("GREETING = 'from the path'\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert runs.load().GREETING == "grüezi!"


def test_the_loader_gives_a_modules_source(runs):
    module = runs.load()
    assert module.__spec__.loader.get_source(module.__name__) == SOURCES["top.py"]


def test_a_traceback_names_the_file_and_the_line(runs):
    with pytest.raises(ValueError, match=r"^$") as raised:
        runs.load("inner.leaf").fail()
    frame = traceback.extract_tb(raised.tb)[-1]
    assert (frame.filename, frame.lineno) == (f"{PACKAGE}/inner/leaf.py", 5)


def test_a_second_run_compiles_nothing(runs):
    runs.load()
    assert runs.load().GREETING == "grüezi!"
    assert runs.compiled == []


def test_the_cache_is_private_and_holds_one_file_for_each_module(runs):
    runs.load()
    assert stat.S_IMODE(runs.cache.stat().st_mode) == 0o700
    assert sorted(os.listdir(runs.cache)) == [PACKAGE, f"{PACKAGE}.inner", f"{PACKAGE}.inner.leaf", f"{PACKAGE}.top"]


def test_a_changed_source_replaces_its_stale_entry(runs):
    runs.load()
    runs.write("inner/leaf.py", "WORD = 'hello'\n")
    assert runs.load().GREETING == "hello!"
    assert runs.compiled == [f"{PACKAGE}/inner/leaf.py"]
    assert runs.load().GREETING == "hello!"
    assert runs.compiled == []


def test_another_python_uses_none_of_the_entries(runs, monkeypatch):
    runs.load()
    everything = list(runs.compiled)
    monkeypatch.setattr(importer, "MAGIC_NUMBER", b"\0\0\r\n")
    runs.load()
    assert runs.compiled == everything


@pytest.mark.parametrize(
    "damage",
    [lambda entry: b"", lambda entry: entry[:10], lambda entry: entry[1:], lambda entry: bytes(len(entry))],
    ids=["emptied", "cut within the digest", "shifted", "zeroed"],
)
def test_an_entry_with_a_damaged_digest_is_replaced(runs, damage):
    runs.load()
    runs.leaf_entry.write_bytes(damage(runs.leaf_entry.read_bytes()))
    assert runs.load().GREETING == "grüezi!"
    assert runs.compiled == [f"{PACKAGE}/inner/leaf.py"]
    runs.load()
    assert runs.compiled == []


def test_an_entry_that_can_be_neither_read_nor_replaced_is_compiled_each_time(runs):
    runs.leaf_entry.mkdir(parents=True)  # unlike a file's mode, a folder in its place stops root too
    runs.load()
    assert runs.load().GREETING == "grüezi!"
    assert runs.compiled == [f"{PACKAGE}/inner/leaf.py"]


def test_a_run_works_if_the_cache_cannot_be_created(runs):
    runs.cache.parent.write_text("a file in the folder's place")
    assert runs.load().GREETING == "grüezi!"


def test_only_root_creates_the_cache(runs, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    assert runs.load().GREETING == "grüezi!"
    assert not runs.cache.parent.exists()
