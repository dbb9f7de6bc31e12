"""Work out the `version_added` of modules, options, return values and role variables.

releases.yml lists the names that each release added. A name that no earlier release lists belongs to the version in
galaxy.yml. Names are dotted paths, such as `policy.options.login.allow_from` or `grant.returns.files`.
"""

import functools
from collections.abc import Iterator

from . import documentation
from .project import Json, current_version, read_yaml, to_yaml

FILE = "tools/releases.yml"
HEADER = "---\n# The names that each release added. `make docs` rewrites the list for the version in galaxy.yml.\n"
FIRST_RELEASE = "1.0.0"
NESTING_KEYS = ("suboptions", "contains")


def version_added(path: str) -> str:
    return _versions_of_released_names().get(path, current_version())


def with_versions(entries: Json, parent: str) -> Json:
    """Return a copy of the options or return values, with `version_added` on all that the first release lacked."""
    result = {}
    for name, original in entries.items():
        entry = dict(original)
        result[name] = entry
        if name.startswith("_"):
            continue
        path = f"{parent}.{name}"
        if version_added(path) != FIRST_RELEASE:
            entry["version_added"] = version_added(path)
        for key in NESTING_KEYS:
            if key in entry:
                entry[key] = with_versions(entry[key], path)
    return result


def errors() -> Iterator[str]:
    """Yield a message for each hand-written `version_added` that is missing or wrong."""
    for path, documented_version in _documented_names():
        if documented_version != version_added(path):
            yield f"{path} is documented as added in {documented_version}. Set version_added: {version_added(path)}"


def render() -> str:
    """Return the text of releases.yml, with an up-to-date list for the current version."""
    new_names = []
    for path, _documented_version in _documented_names():
        if path not in _versions_of_released_names():
            new_names.append(path)
    releases = {**_earlier_releases(), current_version(): sorted(new_names)}
    return HEADER + to_yaml(releases)


def _earlier_releases() -> dict[str, list[str]]:
    releases = read_yaml(FILE)
    releases.pop(current_version(), None)
    return releases


@functools.cache
def _versions_of_released_names() -> dict[str, str]:
    versions = {}
    for version, paths in _earlier_releases().items():
        for path in paths:
            versions[path] = version
    return versions


def _documented_names() -> Iterator[tuple[str, str]]:
    """Yield each public name, and the version that its documentation gives."""
    for name, module in documentation.modules().items():
        version = module["doc"]["version_added"]
        yield name, version
        yield from _nested_names(module["doc"]["options"], f"{name}.options", version)
        yield from _nested_names(module["return"], f"{name}.returns", version)
    for name, role in documentation.roles().items():
        version = role.get("version_added", FIRST_RELEASE)
        yield name, version
        yield from _nested_names(role["options"], f"{name}.options", version)


def _nested_names(entries: Json, parent: str, parent_version: str) -> Iterator[tuple[str, str]]:
    for name, entry in entries.items():
        if name.startswith("_"):
            continue
        path = f"{parent}.{name}"
        version = entry.get("version_added", parent_version)
        yield path, version
        for key in NESTING_KEYS:
            yield from _nested_names(entry.get(key, {}), path, version)
