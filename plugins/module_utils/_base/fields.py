# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""How options are declared. One declaration parses an option, merges its layers, and documents it.

A policy can be spread over several variables. What one variable gives for one option is a `Layer`. A `Field` declares
an option, and turns its layers into one checked value. A `Record` is a group of fields under fixed names.

Reading never touches the host. It records each error and continues, so that one run reports all errors.
"""

import re
from types import MappingProxyType
from typing import (
    TYPE_CHECKING,
    Any,
    Callable,
    Dict,
    Generic,
    Iterable,
    List,
    Mapping,
    NamedTuple,
    Optional,
    Sequence,
    Type,
    TypeVar,
    cast,
)

from . import limits, values
from .errors import Errors, PolicyError, did_you_mean

T = TypeVar("T")
RecordType = TypeVar("RecordType", bound="Record")

# Takes the option's path and its raw value. Returns the checked value, or raises PolicyError.
Parser = Callable[[str, Any], T]

TOO_MANY_HINT = "Remove some, or give them only to the hosts that need them."


class Layer(NamedTuple):
    """The raw value that one variable gives for one option."""

    where: str  # the option's path, for error messages
    value: Any


class Field(Generic[T]):
    """The declaration of an option. Its attributes describe the option for the documentation and the JSON schema."""

    kind = "raw"  # the type that the documentation shows
    required = False
    default: object = None
    choices: Sequence[str] = ()
    item: "Optional[Field[Any]]" = None  # for a list: the field of each item
    entry: "Optional[Field[Any]]" = None  # for a mapping whose keys the user chooses: the field of each value
    fields: "Mapping[str, Field[Any]]" = MappingProxyType({})  # for a mapping with fixed keys: the field of each key
    short_forms: Sequence[str] = ()  # other JSON types that are accepted in place of `kind`

    def __init__(self, description: str) -> None:
        self.description = description

    def read(self, layers: Sequence[Layer], errors: Errors) -> T:
        """Parse the layers and merge them into one value. Problems are added to `errors`, not raised."""
        raise NotImplementedError

    if TYPE_CHECKING:
        # A record stores each value under its field's name. This tells the type checker that `record.name` is a T.
        def __get__(self, record: object, owner: object) -> T:
            raise NotImplementedError


class Scalar(Field[T]):
    """A single value. Empty layers are ignored, and the other layers must agree."""

    def __init__(
        self,
        parse: Parser[T],
        default: T,
        description: str = "",
        kind: str = "str",
        choices: Sequence[str] = (),
        required: bool = False,
    ) -> None:
        super().__init__(description)
        self.parse = parse
        self.default: T = default
        self.kind = kind
        self.choices = choices
        self.required = required

    def read(self, layers: Sequence[Layer], errors: Errors) -> T:
        """Return the value on which the variables (layers) agree, or the default if none gives a valid one."""
        filled_layers = [layer for layer in layers if not values.is_empty(layer.value)]
        return agreed_value(filled_layers, self.parse, self.default, errors)


def flag(description: str, default: bool = False) -> Scalar[bool]:
    """Declare a boolean option."""
    return Scalar(values.boolean, default, description, "bool")


class CollectionField(Field[T]):
    """The base of lists and mappings. It limits the number of items that all layers give together."""

    def __init__(self, description: str, most: Optional[int], hint: str) -> None:
        """Declare the field. With `most`, more items than that are an error, which ends with the sentence `hint`."""
        super().__init__(description)
        self.most = most
        self.hint = hint

    def check_count(self, layers: Sequence[Layer], count: int, errors: Errors) -> None:
        """Record an error if `count`, the number of items after merging, is more than the field allows."""
        if self.most is None or count <= self.most:
            return
        where = " and ".join(layer.where for layer in layers)
        errors.add(PolicyError(f"{where}: has {count} items, and the limit is {self.most}. {self.hint}"))

    def readable_layers(self, layers: Sequence[Layer], errors: Errors) -> Sequence[Layer]:
        """Return the layers, without those that are too long to be read at all. Record an error for each of those.

        The parsers would refuse them too, but they would name the general limit instead of this field's own.
        """
        if self.most is None:
            return layers
        readable = []
        for layer in layers:
            if isinstance(layer.value, (list, dict)) and len(layer.value) > limits.ITEMS:
                self.check_count([layer], len(layer.value), errors)
            else:
                readable.append(layer)
        return readable


class ListOf(CollectionField[List[T]]):
    """A list, to which each layer adds its items. A single item is accepted in place of a list.

    With `split`, it is a list of distinct words, and a single string is split into words by that function.
    """

    kind = "list"

    def __init__(
        self,
        item: Field[T],
        description: str,
        split: Optional[Callable[[str], Sequence[str]]] = None,
        required: bool = False,
        *,
        most: Optional[int] = None,
        hint: str = TOO_MANY_HINT,
    ) -> None:
        """Declare a list whose items are each parsed by the field `item`.

        `split` lets the user write the list as one string, which it splits into words. A `required` list must be given
        and must not be empty. `most` limits the items of all layers together, and `hint` says how to get below it.
        """
        super().__init__(description, most, hint)
        self.item: Field[T] = item
        self.split = split
        self.required = required
        if split:
            # Tell the documentation and the JSON schema that a string is accepted in place of the list.
            self.short_forms = [*self.short_forms, "string"]

    def read(self, layers: Sequence[Layer], errors: Errors) -> List[T]:
        """Join the items of all layers, leaving out those that an earlier layer already gave.

        Repeats within one layer stay, because their order can matter: sudo obeys the last match. The exception is a
        list declared with `split`, which holds each word only once.
        """
        merged: List[T] = []
        for layer in self.readable_layers(layers, errors):
            earlier_items = set(map(_comparison_key, merged))
            for item in self._read_items(layer, errors):
                # With no earlier items there is nothing to compare, so the item's key is not computed.
                if not earlier_items or _comparison_key(item) not in earlier_items:
                    merged.append(item)
        if self.split:
            merged = list(dict.fromkeys(merged))
        self.check_count(layers, len(merged), errors)
        return merged

    def _read_items(self, layer: Layer, errors: Errors) -> Iterable[T]:
        """Yield the valid items of one layer, and record an error for each invalid one."""
        raw_list = layer.value
        if self.split and isinstance(raw_list, str):
            raw_list = self.split(raw_list)
        raw_items = errors.attempt(values.items, layer.where, raw_list) or []

        for index, raw_item in enumerate(raw_items):
            where = layer.where
            if self.item.fields:  # only an item that is a mapping gets its index in error messages
                where = f"{where}[{index}]"
            if values.is_empty(raw_item):
                if not self.split:  # in a list of words, an empty one is dropped, as in "a,,b"
                    errors.add(values.invalid(where, raw_item, "is an empty item. Fill it in, or remove it."))
                continue
            errors_before = len(errors)
            item = self.item.read([Layer(where, raw_item)], errors)
            if len(errors) == errors_before:
                yield item


def words(
    parse: Parser[str],
    description: str,
    separators: str = ",",
    choices: Sequence[str] = (),
    required: bool = False,
    *,
    most: Optional[int] = None,
    hint: str = TOO_MANY_HINT,
) -> ListOf[str]:
    """Declare a list of distinct words, which may also be written as one string with separators between the words.

    `parse` checks each word. `choices` are only for the documentation and the JSON schema. `most` and `hint` are
    as in `ListOf`.
    """
    split = re.compile(f"[{separators}]").split
    return ListOf(Scalar(parse, "", choices=choices), description, split, required, most=most, hint=hint)


class MapOf(CollectionField[Dict[str, T]]):
    """A mapping whose keys the user chooses. Where several layers have the same key, its values are merged."""

    kind = "dict"

    def __init__(
        self,
        parse_key: Parser[str],
        entry: Field[T],
        description: str,
        *,
        most: Optional[int] = None,
        hint: str = TOO_MANY_HINT,
    ) -> None:
        """Declare a mapping. `most` limits the keys of all layers together, and `hint` says how to get below it."""
        super().__init__(description, most, hint)
        self.parse_key = parse_key
        self.entry: Field[T] = entry

    def read(self, layers: Sequence[Layer], errors: Errors) -> Dict[str, T]:
        """Return a dictionary in which each valid key has the merged value of all variables (layers) that give it."""

        def check_value(layer: Layer) -> None:
            """Report the errors in a value whose key is invalid, so that the user can fix both at once."""
            self.entry.read([layer], errors)

        grouped = group_layers_by_key(self.readable_layers(layers, errors), errors, self.parse_key, check_value)
        self.check_count(layers, len(grouped), errors)
        return {key: self.entry.read(key_layers, errors) for key, key_layers in grouped.items()}


class Maybe(Field[Optional[T]]):
    """Wraps a field so that it is None when no layer gives it. Use it where "empty" and "not given" differ."""

    def __init__(self, inner: Field[T]) -> None:
        super().__init__(inner.description)
        self.inner = inner
        self.kind = inner.kind

    def read(self, layers: Sequence[Layer], errors: Errors) -> Optional[T]:
        """Return None if no variable (layer) gives the option, and otherwise what the wrapped field reads."""
        if not layers:
            return None
        return self.inner.read(layers, errors)


class Record:
    """A group of options. A subclass declares fields as class attributes, and its instances hold the values."""

    def __init__(
        self, layers: Mapping[str, Sequence[Layer]], errors: Errors, where: str = "", is_valid: bool = True
    ) -> None:
        """Read each field from the layers under its name, and then validate the record as a whole.

        Pass `is_valid=False` if the record's keys had errors. A required field is then not reported as missing,
        because its key may only be misspelt.
        """
        self.where = where
        self.layers = layers
        self.is_valid = is_valid  # True if neither the keys nor any single field had an error
        for name, field in self.declared_fields().items():
            errors_before = len(errors)
            value = field.read(layers.get(name, ()), errors)
            setattr(self, name, value)
            if len(errors) > errors_before:
                self.is_valid = False
            elif field.required and is_valid and not value:
                errors.add(PolicyError(f"{where or 'The task'}: has no {name}. Add that key."))
                self.is_valid = False
        for error in self.validate():
            errors.add(error)

    @classmethod
    def declared_fields(cls) -> Dict[str, Field[Any]]:
        """Return the record's fields by name, in the order of declaration, with inherited fields first."""
        fields = {}
        for base in reversed(cls.__mro__):
            for name, attribute in vars(base).items():
                if isinstance(attribute, Field):
                    fields[name] = attribute
        return fields

    @classmethod
    def from_options(cls: Type[RecordType], options: Mapping[str, object], where: str = "") -> RecordType:
        """Read the record from a module's own options, in which None means "not given". Raise all errors as one."""
        prefix = ""
        if where:
            prefix = where + "."
        layers = {}
        for name, value in options.items():
            if value is not None:
                layers[name] = [Layer(prefix + name, value)]
        errors = Errors()
        record = cls(layers, errors, where)
        errors.raise_if_any()
        return record

    @classmethod
    def argument_spec(cls) -> Dict[str, Dict[str, Any]]:
        """Return Ansible's argument_spec for the fields. Lists and mappings are "raw" because they have short forms."""
        spec = {}
        for name, field in cls.declared_fields().items():
            argument: Dict[str, Any] = {"type": "raw"}
            if field.kind in ("str", "bool", "int"):
                argument["type"] = field.kind
            if field.default not in (None, ""):
                argument["default"] = field.default
            spec[name] = argument
        return spec

    def validate(self) -> Iterable[PolicyError]:
        """Return the errors that involve more than one field. Subclasses override this.

        It is called even if a single field had an error. `self.is_valid` is then False.
        """
        return ()


class Nested(Field[RecordType]):
    """A mapping with fixed keys, which is read into a Record."""

    kind = "dict"

    def __init__(self, record: Type[RecordType], description: str = "") -> None:
        super().__init__(description)
        self.record = record
        self.fields = record.declared_fields()

    def read(self, layers: Sequence[Layer], errors: Errors) -> RecordType:
        """Merge the mappings that the variables (layers) give into one Record. With none, it has its defaults."""
        errors_before = len(errors)
        grouped = group_layers_by_key(layers, errors, self._parse_key, keys=list(self.fields))
        has_valid_keys = len(errors) == errors_before
        where = " and ".join(layer.where for layer in layers)
        return self.record(grouped, errors, where, is_valid=has_valid_keys)

    def _parse_key(self, where: str, key: str) -> str:
        """Return the key if it names one of the record's fields. Otherwise raise PolicyError with a suggestion."""
        if key not in self.fields:
            raise values.invalid(where, key, "is not one of its keys. " + did_you_mean(key, self.fields))
        return key


def group_layers_by_key(
    layers: Sequence[Layer],
    errors: Errors,
    parse: Parser[str],
    on_invalid_key: Optional[Callable[[Layer], object]] = None,
    keys: Sequence[str] = (),
) -> Dict[str, List[Layer]]:
    """Split layers that are mappings by key: return, for each key, one layer for each value that it is given.

    `parse` checks and normalises a key. An invalid key is left out, and its value is passed to `on_invalid_key`.
    `keys` are the valid keys, which are listed in the error for a layer that is not a mapping.
    """
    grouped: Dict[str, List[Layer]] = {}
    for layer in layers:
        mapping = errors.attempt(values.mapping, layer.where, layer.value, keys) or {}
        for raw_key, value in mapping.items():
            key_layer = Layer(f"{layer.where}.{raw_key}", value)
            key = errors.attempt(_parse_mapping_key, layer.where, raw_key, parse)
            if key is not None:
                grouped.setdefault(values.Text.at(key_layer.where, key), []).append(key_layer)
            elif on_invalid_key:
                on_invalid_key(key_layer)
    return grouped


def agreed_value(layers: Sequence[Layer], parse: Parser[T], default: T, errors: Errors) -> T:
    """Return the parsed value of the first valid layer, or `default` if there is none.

    Record an error for each layer that is invalid or gives a different value.
    """
    first_layer: Optional[Layer] = None
    result: Any = default
    for layer in layers:
        try:
            value = parse(layer.where, layer.value)
        except PolicyError as error:
            errors.add(error)
            continue
        if first_layer is None:
            first_layer = layer
            result = value
            if isinstance(value, str):
                result = values.Text.at(layer.where, value)
        elif value != result:
            first_value = values.display(first_layer.value)
            problem = f"contradicts {first_layer.where}, which is {first_value}. Keep one, or make them the same."
            errors.add(values.invalid(layer.where, layer.value, problem))
    return cast("T", result)


def _parse_mapping_key(where: str, raw_key: str, parse: Parser[str]) -> str:
    """Parse a key with `parse`, but reject one that YAML has turned into a boolean."""
    if raw_key.lower() in ("true", "false"):  # the key is a string by now, so True has become "True"
        raise values.invalid(where, raw_key, "is how YAML reads an unquoted yes, no, on or off. Quote the key.")
    return parse(where, raw_key)


def _comparison_key(item: object) -> str:
    """Return a text that is equal for list items with the same content, whichever layers they come from."""
    if isinstance(item, Record):
        return repr([_comparison_key(getattr(item, name)) for name in item.declared_fields()])
    if isinstance(item, list):
        return repr([_comparison_key(member) for member in item])
    return str(item)


class Members(Record):
    """The base of records that have the options `users` and `groups`."""

    users = words(values.user, "Users, by name.")
    groups = words(values.group, "Groups, by name.")

    @property
    def people(self) -> values.People:
        """The users and the groups together."""
        return values.People(self.users, self.groups)


class RuleMembers(Members):
    """Members who get a rule in sudoers or polkit. Fewer may be named, because the access of each is compared."""

    users = words(values.user, "Users, by name.", most=limits.NAMED_USERS, hint="Put them in a group, and name that.")
    groups = words(values.group, "Groups, by name.", most=limits.NAMED_GROUPS)
