import os

import pytest
from hypothesis import settings

from tests.unit.simulated.machine import Machine

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=150)
settings.register_profile("thorough", database=None, deadline=None, max_examples=5000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.fixture
def machine(request):
    """A simulated host. Choose another flavour with `@on(...)` from tests.unit.simulated.flavours."""
    return Machine(getattr(request, "param", "trixie"))
