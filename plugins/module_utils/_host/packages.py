"""Which package ships a file."""

import re
from typing import Dict, Sequence

from .._base.errors import Refusal
from .commands import Output
from .machine import Host

AT_ONCE = 500


def owners(host: Host, paths: Sequence[str]) -> Dict[str, str]:
    """By path, for those that a package ships."""
    found: Dict[str, str] = {}
    for start in range(0, len(paths), AT_ONCE):
        for program, ask in (("dpkg-query", _of_dpkg), ("rpm", _of_rpm), ("pacman", _of_pacman)):
            found.update(ask(host, paths[start : start + AT_ONCE]) if host.which(program) else {})
    return {path: found[path] for path in paths if path in found}


def _of_dpkg(host: Host, paths: Sequence[str]) -> Dict[str, str]:
    answer = host.run(["dpkg-query", "-S", *(re.sub(r"([*?\[\\])", r"\\\1", path) for path in paths)])
    _check(answer, "dpkg-query", answer.status <= 1)
    return {path: name for name, path in re.findall(r"(?m)^([^\s:,]+)[^/\n]*: (/.*)$", answer.stdout)}


def _of_rpm(host: Host, paths: Sequence[str]) -> Dict[str, str]:
    answer = host.run(["rpm", "-qf", "--qf", "[%{=NAME} %{FILENAMES}\\n]", *paths])
    _check(answer, "rpm", not re.search(r"(?m)^error: (?!file /)", answer.stderr))
    return {path: name for name, path in re.findall(r"(?m)^(\S+) (/.*)$", answer.stdout)}


def _of_pacman(host: Host, paths: Sequence[str]) -> Dict[str, str]:
    return dict(re.findall(r"(?m)^(/.*) is owned by (\S+)", host.run(["pacman", "-Qo", *paths]).stdout))


def _check(answer: Output, program: str, is_sound: bool) -> None:
    if not is_sound:
        raise Refusal(f"{program} cannot say which files are a package's: {answer.message}. Repair its database.")
