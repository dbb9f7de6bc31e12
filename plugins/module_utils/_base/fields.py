"""How an option is declared. The same declaration reads it, merges its layers, and documents it.

Reading touches no host. It notes each error and goes on, so that one run reports them all.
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

from . import values
from .errors import Errors, Refusal, did_you_mean

T = TypeVar("T")
R = TypeVar("R", bound="Record")

Parser = Callable[[str, Any], T]


class Layer(NamedTuple):
    """What one variable says at one place of the policy."""

    where: str
    value: Any


class Field(Generic[T]):
    kind = "raw"  # the type that the documentation shows
    required = False
    default: object = None
    choices: Sequence[str] = ()
    item: "Optional[Field[Any]]" = None  # of a list
    entry: "Optional[Field[Any]]" = None  # under a name of the user's choice
    fields: "Mapping[str, Field[Any]]" = MappingProxyType({})  # under fixed names
    short_forms: Sequence[str] = ()  # further JSON types that may stand for it

    def __init__(self, description: str) -> None:
        self.description = description

    def read(self, layers: Sequence[Layer], errors: Errors) -> T:
        raise NotImplementedError

    if TYPE_CHECKING:  # on a record, the value that was read hides its field

        def __get__(self, record: object, owner: object) -> T:
            raise NotImplementedError


class Scalar(Field[T]):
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
        self.parse, self.kind, self.choices, self.required = parse, kind, choices, required
        self.default: T = default

    def read(self, layers: Sequence[Layer], errors: Errors) -> T:
        return agreed([layer for layer in layers if not values.is_empty(layer.value)], self.parse, self.default, errors)


def flag(description: str, default: bool = False) -> Scalar[bool]:
    return Scalar(values.boolean, default, description, "bool")


class ListOf(Field[List[T]]):
    """A single item may stand for the list. With `split`, it is a set of words, which one string may hold."""

    kind = "list"

    def __init__(
        self,
        item: Field[T],
        description: str,
        split: Optional[Callable[[str], Sequence[str]]] = None,
        required: bool = False,
    ) -> None:
        super().__init__(description)
        self.item: Field[T] = item
        self.split, self.required = split, required
        self.short_forms = [*self.short_forms, *(["string"] if split else [])]

    def read(self, layers: Sequence[Layer], errors: Errors) -> List[T]:
        found: List[T] = []
        for layer in layers:
            earlier = set(map(_identity, found))  # within one layer, a repeat may matter: sudo obeys the last match
            found += [item for item in self._items(layer, errors) if not earlier or _identity(item) not in earlier]
        return list(dict.fromkeys(found)) if self.split else found

    def _items(self, layer: Layer, errors: Errors) -> Iterable[T]:
        listed = self.split(layer.value) if self.split and isinstance(layer.value, str) else layer.value
        for place, value in enumerate(errors.attempt(values.items, layer.where, listed) or ()):
            where = f"{layer.where}[{place}]" if self.item.fields else layer.where
            count = len(errors)
            if not values.is_empty(value):
                item = self.item.read([Layer(where, value)], errors)
                yield from [item] if len(errors) == count else []
            elif not self.split:
                errors.add(values.refused(where, value, "is an empty item. Fill it in, or remove it."))


def words(
    parse: Parser[str], description: str, separators: str = ",", choices: Sequence[str] = (), required: bool = False
) -> ListOf[str]:
    return ListOf(Scalar(parse, "", choices=choices), description, re.compile(f"[{separators}]").split, required)


class MapOf(Field[Dict[str, T]]):
    kind = "dict"

    def __init__(self, name: Parser[str], entry: Field[T], description: str) -> None:
        super().__init__(description)
        self.name = name
        self.entry: Field[T] = entry

    def read(self, layers: Sequence[Layer], errors: Errors) -> Dict[str, T]:
        named = entries(layers, errors, self.name, lambda part: self.entry.read([part], errors))
        return {name: self.entry.read(parts, errors) for name, parts in named.items()}


class Maybe(Field[Optional[T]]):
    """For a field of which an empty value means something else than none."""

    def __init__(self, inner: Field[T]) -> None:
        super().__init__(inner.description)
        self.inner = inner
        self.kind = inner.kind

    def read(self, layers: Sequence[Layer], errors: Errors) -> Optional[T]:
        return self.inner.read(layers, errors) if layers else None


class Record:
    """Subclasses declare their fields as class attributes."""

    def __init__(
        self, layers: Mapping[str, Sequence[Layer]], errors: Errors, where: str = "", is_whole: bool = True
    ) -> None:
        self.where, self.layers = where, layers
        self.is_whole = is_whole  # if not, what seems to be missing may only be misspelt
        for name, field in self.declared().items():
            count = len(errors)
            setattr(self, name, field.read(layers.get(name, ()), errors))
            if field.required and is_whole and len(errors) == count and not getattr(self, name):
                errors.add(Refusal(f"{where or 'The task'}: has no {name}. Add that key."))
            self.is_whole &= len(errors) == count
        for fault in self.faults():
            errors.add(fault)

    @classmethod
    def declared(cls) -> Dict[str, Field[Any]]:
        members = (pair for base in reversed(cls.__mro__) for pair in vars(base).items())
        return {name: member for name, member in members if isinstance(member, Field)}

    @classmethod
    def from_options(cls: Type[R], options: Mapping[str, object], where: str = "") -> R:
        """Read a module's own options."""
        errors, prefix = Errors(), where and where + "."
        given = {name: [Layer(prefix + name, value)] for name, value in options.items() if value is not None}
        record = cls(given, errors, where)
        errors.refuse()
        return record

    @classmethod
    def argument_spec(cls) -> Dict[str, Dict[str, Any]]:
        """Lists and mappings are raw to Ansible, since they have short forms."""
        spec = {}
        for name, field in cls.declared().items():
            default = {} if field.default in (None, "") else {"default": field.default}
            spec[name] = {"type": field.kind if field.kind in ("str", "bool", "int") else "raw", **default}
        return spec

    def faults(self) -> Iterable[Refusal]:
        """What is wrong with the fields together."""
        return ()


class Nested(Field[R]):
    kind = "dict"

    def __init__(self, record: Type[R], description: str = "") -> None:
        super().__init__(description)
        self.record = record
        self.fields = record.declared()

    def read(self, layers: Sequence[Layer], errors: Errors) -> R:
        count = len(errors)
        given = entries(layers, errors, self._known, keys=list(self.fields))
        where = " and ".join(layer.where for layer in layers)
        return self.record(given, errors, where, is_whole=len(errors) == count)

    def _known(self, where: str, name: str) -> str:
        if name not in self.fields:
            raise values.refused(where, name, "is not one of its keys. " + did_you_mean(name, self.fields))
        return name


def entries(
    layers: Sequence[Layer],
    errors: Errors,
    parse: Parser[str],
    misnamed: Callable[[Layer], object] = lambda _part: None,
    keys: Sequence[str] = (),
) -> Dict[str, List[Layer]]:
    """Merge mappings: for each name, the layers that give it. What has a wrong name may still be checked."""
    found: Dict[str, List[Layer]] = {}
    for layer in layers:
        for written, value in (errors.attempt(values.mapping, layer.where, layer.value, keys) or {}).items():
            part = Layer(f"{layer.where}.{written}", value)
            name = errors.attempt(_name, layer.where, written, parse)
            if name is None:
                misnamed(part)
            else:
                found.setdefault(values.Text.at(part.where, name), []).append(part)
    return found


def agreed(layers: Sequence[Layer], parse: Parser[T], default: T, errors: Errors) -> T:
    """The one value that the layers give."""
    first: Optional[Layer] = None
    result: Any = default
    for layer in layers:
        count = len(errors)
        value = errors.attempt(parse, layer.where, layer.value)
        if len(errors) > count:
            continue
        if first is None:
            first, result = layer, values.Text.at(layer.where, value) if isinstance(value, str) else value
        elif value != result:
            cure = f"contradicts {first.where}, which is {values.shown(first.value)}. Keep one, or make them the same."
            errors.add(values.refused(layer.where, layer.value, cure))
    return cast("T", result)


def _name(where: str, written: str, parse: Parser[str]) -> str:
    if written.lower() in ("true", "false"):
        raise values.refused(where, written, "is what YAML makes of a bare yes, no, on or off. Quote the key.")
    return parse(where, written)


def _identity(item: object) -> str:
    """The same for items that say the same, wherever they stand."""
    if isinstance(item, Record):
        return repr([_identity(getattr(item, name)) for name in item.declared()])
    return repr([_identity(one) for one in item]) if isinstance(item, list) else str(item)


class Members(Record):
    users = words(values.user, "Users, by name.")
    groups = words(values.group, "Groups, by name.")

    @property
    def people(self) -> values.People:
        return values.People(self.users, self.groups)
