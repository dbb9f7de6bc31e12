# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The field that reads delegations, and the options of the `delegation` module."""

from typing import List, Sequence

from ..._base import limits, values
from ..._base.errors import Errors
from ..._base.fields import Layer, MapOf, Maybe, Nested, Record, RuleMembers, words
from ..._catalog import catalog
from . import esmith
from .esmith import Delegations


class DelegationsField(MapOf[List[str]]):
    """Each group's applications, as a mapping or as NethServer's text, such as "g1:web:backup,g2:web"."""

    short_forms = ("string",)

    def __init__(self, description: str = "") -> None:
        applications = words(catalog.application_reference, "", r",:\s")
        super().__init__(values.group, applications, description, most=limits.NAMED_GROUPS)

    def read(self, layers: Sequence[Layer], errors: Errors) -> Delegations:
        """Merge the values of the policy's variables, after turning any in NethServer's text form into a mapping."""
        mapping_layers = []
        for layer in layers:
            if isinstance(layer.value, str):
                mapping_layers.append(Layer(layer.where, esmith.parse_delegations(layer.value)))
            else:
                mapping_layers.append(layer)
        return super().read(mapping_layers, errors)


class ModuleOptions(Record):
    """The options of the `delegation` module that need more reading than Ansible does."""

    groups = Maybe(DelegationsField())
    prop = Maybe(DelegationsField())
    admins = Maybe(Nested(RuleMembers))
