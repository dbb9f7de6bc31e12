# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A field for an option that holds secrets. Its error messages hide the values that they would normally show."""

import re
from typing import Container, Iterator, List, Sequence, Set, Type

from . import values
from .errors import Errors
from .fields import Layer, Nested, RecordType

HIDDEN = "(a value that is not shown)"
# Text that looks like a TOTP secret: 16 or more Base32 characters, either in upper case, or in lower case with a digit
# among them. It is hidden wherever it appears, because a typo in YAML can make a secret part of a key's name.
BASE32 = re.compile(r"[A-Z2-7]{16,}|(?=[a-z]*[2-7])[a-z2-7]{16,}")
LONGEST_SHOWN_VALUE = 120


class Confidential(Nested[RecordType]):
    """A nested record whose error messages show no secret values."""

    def __init__(self, record: Type[RecordType], description: str, public_fields: Container[str], secret: str) -> None:
        """Declare the field, with the names of the record's fields that hold no secrets.

        Errors may show a short value of those fields. A long one is hidden too: it may be a misplaced private key.
        `secret` names the field whose values Ansible masks in its output. The generator reads it.
        """
        super().__init__(record, description)
        self.public_fields = public_fields
        self.secret = secret

    def read(self, layers: Sequence[Layer], errors: Errors) -> RecordType:
        """Read the record, and add its errors with every possible secret replaced by a placeholder."""
        uncensored_errors = Errors()
        record = super().read(layers, uncensored_errors)
        secrets = self._secrets_longest_first(layers)
        for message in uncensored_errors:
            for secret in secrets:
                message = message.replace(f" {secret}", f" {HIDDEN}")
            errors.append(BASE32.sub(HIDDEN, message))
        return record

    def _secrets_longest_first(self, layers: Sequence[Layer]) -> List[str]:
        """Return the texts to hide. The longest come first, so that a mapping is replaced before the values in it."""
        secrets: Set[str] = set()
        for layer in layers:
            secrets.update(self._secrets_in(layer.value))
        return sorted(secrets, key=len, reverse=True)

    def _secrets_in(self, value: object, field_name: str = "") -> Iterator[str]:
        """Yield the value and each part of it, as an error would show them, except for those that may be shown.

        `field_name` is the record's field under which the value stands. It is empty for the record as a whole.
        """
        if not self._may_be_shown(value, field_name):
            yield values.display(value)
            if isinstance(value, str):
                yield values.display(value.strip())
        if isinstance(value, dict):
            for key, member in value.items():
                yield from self._secrets_in(member, field_name or str(key))
        elif isinstance(value, list):
            for member in value:
                yield from self._secrets_in(member, field_name)

    def _may_be_shown(self, value: object, field_name: str) -> bool:
        """Return True if an error may show the value: its field is public, and it is short and not a mapping."""
        if field_name not in self.public_fields or isinstance(value, dict):
            return False
        return len(repr(value)) <= LONGEST_SHOWN_VALUE
