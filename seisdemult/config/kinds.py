"""Reads a setting's type, to say in words what it accepts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

_NOUNS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_LIMITS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


@dataclass(frozen=True)
class Accepts:
    """Annotates a type that has its own validator with the words for what it accepts."""

    words: str


def describe(field: FieldInfo) -> str:
    """What a setting accepts, such as "auto, or a number (at least 0)"."""
    return _describe(field.annotation, field.metadata)


def words_of(annotation: Any) -> set[str]:
    """The fixed words that a type accepts."""
    literals = (kind for kind, _ in alternatives(annotation) if get_origin(kind) is Literal)
    return {word for literal in literals for word in get_args(literal)}


def section_of(annotation: Any) -> type[BaseModel] | None:
    """The section that a type holds, alone or in a list."""
    for kind, _ in alternatives(annotation):
        if get_origin(kind) is list:
            return section_of(get_args(kind)[0])
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
    return None


def fields_of(section: type[BaseModel]) -> dict[str, FieldInfo]:
    """A section's fields, by the keys that users write."""
    return {field.alias or name: field for name, field in section.model_fields.items()}


def settings_of(section: type[BaseModel]) -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key under a section, each section before what it holds."""
    for key, field in fields_of(section).items():
        yield key, field
        if inner := section_of(field.annotation):
            yield from ((f"{key}.{name}", setting) for name, setting in settings_of(inner))


def alternatives(annotation: Any, notes: Sequence[Any] = ()) -> Iterator[tuple[Any, list[Any]]]:
    """The members of a union, each with its annotations."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        # A pydantic Field keeps its limits in a list of its own.
        inner = [part for note in arguments[1:] for part in getattr(note, "metadata", [note])]
        yield from alternatives(arguments[0], [*notes, *inner])
    elif origin in (Union, UnionType):
        for member in arguments:
            yield from alternatives(member, notes)
    elif annotation is not NoneType:
        yield annotation, list(notes)


def _describe(annotation: Any, notes: Sequence[Any] = ()) -> str:
    phrases: list[str] = []
    for kind, member_notes in alternatives(annotation, notes):
        if stated := [note.words for note in member_notes if isinstance(note, Accepts)]:
            phrases.append(stated[0])
        elif get_origin(kind) is Literal:
            phrases.extend(map(str, get_args(kind)))
        elif get_origin(kind) is list:
            item = _describe(get_args(kind)[0])
            already_named = any(item.startswith(phrase) for phrase in phrases)
            phrases.append("a list of those" if already_named else f"a list, each {item}")
        elif inner := section_of(kind):
            shorthand = "a path, or " if "path" in inner.model_fields else ""
            phrases.append(f"{shorthand}a section with the keys {', '.join(fields_of(inner))}")
        else:
            limits = [
                f"{words} {getattr(note, name):,}"
                for name, words in _LIMITS.items()
                for note in member_notes
                if hasattr(note, name)
            ]
            noun = _NOUNS.get(kind, "a mapping")
            phrases.append(f"{noun} ({', '.join(limits)})" if limits else noun)
    *others, last = dict.fromkeys(phrases)
    return f"{', '.join(others)} or {last}" if others else last
