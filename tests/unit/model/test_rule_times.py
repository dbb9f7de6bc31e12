"""The time zone in a sudoers rule's start or end. The simulated sudo knows only UTC, so this asks the model alone."""

import pytest

from plugins.module_utils._model.sudo.rights import _parse_time

NOON_UTC = 1893499200


@pytest.mark.parametrize("text", ["20300101120000Z", "2030010112Z", "20300101100000-0200", "20300101173000+0530"])
def test_a_time_is_read_in_its_own_zone(text):
    assert _parse_time(text) == NOON_UTC
