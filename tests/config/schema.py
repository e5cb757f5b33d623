"""Makes the JSON Schema of a config, for editors, from the config types.

Pydantic's own schema describes the settings after they are read. This one describes them as people
write them: a path for a section, one item for a list, a key without a value. Where a setting has a
parser of its own, the schema only describes it, and `seisdemult check` has the last word.
"""

import json
from typing import Literal, get_args, get_origin

from pydantic import BeforeValidator, PlainValidator, WrapValidator

from seisdemult.config.job import Job
from seisdemult.config.kinds import alternatives, describe, fields_of, section_of
from seisdemult.config.section import Section

_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_SIZES = {"min_length": "minItems", "max_length": "maxItems"}
_NUMBER_AS_TEXT = {"type": "string", "pattern": r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"}
_SCALAR = {"type": ["string", "number"]}
_ANYTHING = {}


def schema():
    top = _section(Job)
    del top["required"]  # the command line may give any of them
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A seisdemult config"}
    return json.dumps(head | top, indent=2) + "\n"


def help_of(field):
    """A setting's help as one line. A section without any has that of its class."""
    return " ".join((field.description or section_of(field.annotation).__doc__).split())


def _section(section):
    fields = fields_of(section)
    parsed = {
        name
        for validator in section.__pydantic_decorators__.field_validators.values()
        if validator.info.mode != "after"
        for name in validator.info.fields
    }
    form = {
        "type": "object",
        "properties": {key: _setting(field, key in parsed) for key, field in fields.items()},
        "additionalProperties": False,
    }
    required = [key for key, field in fields.items() if field.is_required()]
    return form | ({"required": required} if required else {})


def _setting(field, has_parser):
    forms = [_ANYTHING] if has_parser else list(_forms(field.annotation, field.metadata))
    if not field.is_required():
        forms.append({"type": "null"})
    setting = {"description": f"{help_of(field)} Accepts {describe(field)}."}
    if isinstance(field.default, str | int | float) and field.default != "":
        setting["default"] = field.default
    return setting | _any_of(forms)


def _any_of(forms):
    forms = [form for place, form in enumerate(forms) if form not in forms[:place]]
    return forms[0] if len(forms) == 1 else {"anyOf": forms}


def _forms(annotation, notes=()):
    """The ways to write each type of a union."""
    for kind, own in alternatives(annotation, notes):
        parsers = tuple(type(note) for note in own)
        if PlainValidator in parsers or WrapValidator in parsers:
            yield _SCALAR if kind in (str, int, float) else _ANYTHING
        elif get_origin(kind) is list:
            item = _any_of(list(_forms(get_args(kind)[0])))
            yield {"type": "array", "items": item} | _limits(own, _SIZES)
            if BeforeValidator in parsers:  # a lone item needs no list
                yield item
        elif get_origin(kind) is Literal:
            yield {"enum": list(get_args(kind))}
        elif section := section_of(kind):
            yield from _section_forms(section)
        elif kind is bool:
            yield {"type": "boolean"}
        elif kind is str:
            yield _SCALAR
        elif kind in (int, float) and BeforeValidator not in parsers:
            yield {"type": "integer" if kind is int else "number"} | _limits(own, _BOUNDS)
            yield _NUMBER_AS_TEXT  # YAML 1.1 reads 1e-3 as text
        else:
            yield {"type": "object"} if get_origin(kind) is dict else _ANYTHING


def _section_forms(section):
    yield _section(section)
    if "path" in fields_of(section):
        yield _SCALAR
    validators = section.__pydantic_decorators__.model_validators
    own = validators.keys() - Section.__pydantic_decorators__.model_validators.keys()
    if any(validators[name].info.mode != "after" for name in own):  # it has a short form of its own
        yield {"type": ["string", "number", "boolean", "array"]}


def _limits(notes, names):
    return {
        keyword: getattr(note, name)
        for name, keyword in names.items()
        for note in notes
        if hasattr(note, name)
    }
