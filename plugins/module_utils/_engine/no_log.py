# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the secrets in a policy, so that Ansible can mask them in the module's output.

`no_log: true` on a whole option would also mask the user names and paths in it, wherever a result mentions them.
"""

from typing import Iterator, Set

from .._base.feature_index import SECRET_FIELDS
from .._base.values import Options
from .keys import layers_of

# No valid secret is shorter. Masking a short text, such as "e", would make the error about it unreadable.
SHORTEST_SECRET = 16


def secret_values(options: Options) -> Set[str]:
    """Return each secret in a module's options. The options do not have to be valid."""
    layers = layers_of(options)
    secrets: Set[str] = set()
    for key, field in SECRET_FIELDS.items():
        for layer in layers.get(key, ()):
            if isinstance(layer.value, dict):
                secrets.update(_strings(layer.value.get(field)))
    return {secret for secret in secrets if len(secret) >= SHORTEST_SECRET}


def _strings(value: object) -> Iterator[str]:
    """Yield the strings in a value, at any depth. The keys of a mapping are left out."""
    if isinstance(value, dict):
        yield from _strings(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from _strings(item)
    elif isinstance(value, str):
        yield value.strip()
