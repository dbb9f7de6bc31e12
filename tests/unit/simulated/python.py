"""The host's Python. It runs a packed program (.pyz) in this process, from the archive's own members alone."""

import contextlib
import functools
import io
import sys
import zipfile
from importlib.machinery import ModuleSpec
from unittest import mock

from .collection import SOURCE_PATHS


class Archive:
    """An importer for the members of one archive. It keeps its modules between runs, which saves time."""

    def __init__(self, content):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self.members = {name: archive.read(name) for name in archive.namelist()}
        self.packages = {name.partition("/")[0] for name in self.members if "/" in name}
        self.modules = {}

    def run(self):
        outer = self._take_modules()  # one packed program may start another
        sys.modules.update(self.modules)
        sys.meta_path.insert(0, self)
        try:
            exec(compiled(self.members["__main__.py"]), {"__name__": "__main__"})
        finally:
            sys.meta_path.remove(self)
            self.modules = self._take_modules()
            sys.modules.update(outer)

    def find_spec(self, name, _path, _target=None):
        if name.partition(".")[0] not in self.packages:
            return None
        member = self._member(name)
        if member is None:
            raise ModuleNotFoundError(f"The archive lacks {name}", name=name)
        return ModuleSpec(name, self, is_package=member.endswith("/__init__.py"))

    def get_source(self, name):
        return self.members[self._member(name)].decode()

    def create_module(self, _spec):
        return None

    def exec_module(self, module):
        exec(compiled(self.members[self._member(module.__name__)]), vars(module))

    def _member(self, name):
        stem = name.replace(".", "/")
        return next((path for path in (stem + "/__init__.py", stem + ".py") if path in self.members), None)

    def _take_modules(self):
        prefixes = tuple(self.packages)
        names = [name for name in sys.modules if name.startswith(prefixes) and name.split(".")[0] in self.packages]
        return {name: sys.modules.pop(name) for name in names}


@functools.cache
def compiled(source):
    return compile(source, SOURCE_PATHS.get(source, "<packed>"), "exec", dont_inherit=True)


_archive = functools.cache(Archive)


def python(machine, call):
    argv = call.argv[1:]
    while argv[0].startswith("-"):
        argv = argv[1:]
    if not machine.exists(argv[0]):
        return 2, "", f"python3: can't open file '{argv[0]}'\n"
    stdout = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    status, stderr = 0, ""
    with mock.patch.object(sys, "argv", argv), contextlib.redirect_stdout(stdout):
        try:
            _archive(machine.fs.node(argv[0]).content).run()
        except SystemExit as end:
            if isinstance(end.code, str):
                status, stderr = 1, end.code + "\n"
            else:
                status = end.code or 0
    return status, stdout.buffer.getvalue().decode(), stderr
