"""Write _base/feature_index.py: what a run has to know about each feature without importing it."""

import subprocess
import sys

from plugins.module_utils._engine.feature import HOST_METHODS, Feature
from plugins.module_utils._features.order import ORDER

from .declarations import policy_argument_spec, secret_fields
from .project import GENERATED_NOTICE, LICENCE_HEADER, PROJECT

FILE = "plugins/module_utils/_base/feature_index.py"
PACKAGE = "plugins.module_utils."
TEMPLATE = '''"""What a run has to know about each feature without importing it.

{notice}
"""

from typing import NamedTuple, Sequence


class IndexEntry(NamedTuple):
    """Where a feature's class is, and a copy of its attributes. _engine/feature.py explains them."""

    module: str
    class_name: str
    keys: Sequence[str]
    follows: Sequence[str] = ()
    folders: Sequence[str] = ()
    trace: str = ""
    merges: bool = False
    host_methods: Sequence[str] = ()


# By name, in the order of planning.
FEATURES = {{{entries}}}
# The policy module's argument spec for the features' keys.
ARGUMENTS = {arguments}
# For each key that holds secrets, the field that they are in.
SECRET_FIELDS = {secret_fields}
# For files that another program writes to, by the start of their paths: a pattern for the lines that it changes.
VOLATILE_TEXT = {volatile_text}
'''


def render() -> str:
    entries = ""
    volatile_text: dict[str, bytes] = {}
    for feature in ORDER:
        entries += f"{feature.NAME!r}: {_entry(feature)},"
        volatile_text.update(feature.VOLATILE_TEXT)
    source = TEMPLATE.format(
        notice=GENERATED_NOTICE,
        entries=entries,
        arguments=policy_argument_spec(),
        secret_fields=secret_fields(),
        volatile_text=volatile_text,
    )
    return _format_with_ruff(LICENCE_HEADER + source)


def _format_with_ruff(source: str) -> str:
    command = [sys.executable, "-m", "ruff", "format", "--stdin-filename", FILE]
    return subprocess.run(command, input=source, capture_output=True, text=True, check=True, cwd=PROJECT).stdout


def _entry(feature: type[Feature]) -> str:
    """Return the expression for one feature's entry. It leaves out the fields that have their default."""
    arguments = [
        repr(feature.__module__.removeprefix(PACKAGE)),
        repr(feature.__name__),
        repr(tuple(feature.declared_fields())),
    ]
    optional = {
        "follows": feature.FOLLOWS,
        "folders": feature.FOLDERS,
        "trace": feature.TRACE,
        "merges": feature.MERGES,
        "host_methods": tuple(method for method in HOST_METHODS if method in vars(feature)),
    }
    for name, value in optional.items():
        if value:
            arguments.append(f"{name}={value!r}")
    return f"IndexEntry({', '.join(arguments)})"
