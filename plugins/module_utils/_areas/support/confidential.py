"""A record that holds secrets, and so whose errors show no value."""

import re
from typing import Container, Iterator, Sequence, Type

from ..._base import values
from ..._base.errors import Errors
from ..._base.fields import Layer, Nested, R

HIDDEN = "(a value that is not shown)"
BASE32 = re.compile(r"[A-Z2-7]{16,}|(?=[a-z]*[2-7])[a-z2-7]{16,}")  # a typo can make a secret part of a name
LONGEST_PLAIN = 120


class Confidential(Nested[R]):
    def __init__(self, record: Type[R], description: str, plain: Container[str]) -> None:
        """Short values of the `plain` fields may be shown. A longer one may be a key in the wrong place."""
        super().__init__(record, description)
        self.plain = plain

    def read(self, layers: Sequence[Layer], errors: Errors) -> R:
        own = Errors()
        record = super().read(layers, own)
        hidden = sorted({text for layer in layers for text in self._hidden(layer.value)}, key=len, reverse=True)
        for error in own:
            for text in hidden:
                error = error.replace(f" {text}", " " + HIDDEN)
            errors.append(BASE32.sub(HIDDEN, error))
        return record

    def _hidden(self, value: object, name: str = "") -> Iterator[str]:
        """Each part of the value, as an error would show it."""
        if name not in self.plain or len(repr(value)) > LONGEST_PLAIN or isinstance(value, dict):
            yield from [values.shown(value), *([values.shown(value.strip())] if isinstance(value, str) else [])]
        if isinstance(value, dict):
            yield from (text for key, one in value.items() for text in self._hidden(one, name or str(key)))
        elif isinstance(value, list):
            yield from (text for one in value for text in self._hidden(one, name))
