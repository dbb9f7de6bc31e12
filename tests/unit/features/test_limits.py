"""Input beyond a limit is refused, with an error that names the option, the count and the fix."""

from collections.abc import Callable
from typing import Any

import pytest

from plugins.module_utils._base import limits, values
from plugins.module_utils._base.errors import Errors
from plugins.module_utils._base.fields import (
    Field,
    Layer,
    ListOf,
    MapOf,
    Scalar,
    words,
)

NAME = Scalar(values.text, "")
FIELDS_OF_THREE = pytest.mark.parametrize(
    ("field", "container"),
    [
        (ListOf(NAME, "", most=3, hint="Use a group."), list),
        (words(values.text, "", most=3, hint="Use a group."), list),
        (MapOf(values.text, NAME, "", most=3, hint="Use a group."), dict.fromkeys),
    ],
    ids=["list", "words", "mapping"],
)


def errors_of(field: Field[Any], **layers: object) -> list[str]:
    errors = Errors()
    field.read([Layer(where, value) for where, value in layers.items()], errors)
    return errors


@FIELDS_OF_THREE
def test_a_limit_counts_the_merged_layers(field: Field[Any], container: Callable[[Any], object]) -> None:
    assert errors_of(field, first=container("ab"), second=container("bc")) == []
    assert errors_of(field, first=container("ab"), second=container("cd")) == [
        "first and second: has 4 items, and the limit is 3. Use a group."
    ]


@FIELDS_OF_THREE
def test_a_layer_beyond_the_general_limit_is_told_the_lower_one(
    field: Field[Any], container: Callable[[Any], object]
) -> None:
    names = [f"name{number}" for number in range(limits.ITEMS + 1)]
    assert errors_of(field, first=container(names)) == ["first: has 10001 items, and the limit is 3. Use a group."]
