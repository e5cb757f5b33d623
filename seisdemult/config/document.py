"""Reads YAML as people save it, into plain lists, mappings and text.

Every scalar stays text until a setting's type reads it. YAML's own guesses would make `1e-3` a
string, `010` eight, and a file named `no` false.
"""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from seisdemult.config.paths import Written
from seisdemult.config.section import canonical
from seisdemult.config.validate import KeyPath, dotted
from seisdemult.errors import ConfigError

MOST_BYTES = 256 * 1024
MOST_VALUES = 10_000
DEEPEST = 16

_YAML = "tag:yaml.org,2002:"
_MARKS = {  # UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BARE_DASH = re.compile(r"(?<=:) +-(?= *$| +#)", re.MULTILINE)  # YAML would start a list
_WIDE_SPACES = re.compile(r"(?:^|(?<=[-:,]))[ \xa0]+", re.MULTILINE)  # pasted from a web page


def decode(raw: bytes, source: str) -> str:
    """The text of a config in UTF-8, UTF-16, UTF-32 or cp1252."""
    for encoding in _likely_encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text and len(raw) <= MOST_BYTES:
            text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").rstrip("\x1a")
            return re.sub(r"\r+\n|\r", "\n", text)
    too_long = len(raw) > MOST_BYTES
    problem = f"is over the limit of {MOST_BYTES // 1024} KiB" if too_long else "is not text"
    raise ConfigError(
        f"{source} {problem}; expected a config in YAML. `seisdemult init DATA` writes one"
    )


def _likely_encodings(raw: bytes) -> list[str]:
    """Go by the byte order mark. Without one, UTF-16 shows a zero byte in its first character."""
    for mark, name in _MARKS.items():
        if raw.startswith(mark):
            return [name]
    if raw[0:1] == b"\0":
        return ["utf-16-be"]
    if raw[1:2] == b"\0":
        return ["utf-16-le"]
    return ["utf-8", "cp1252"]


class Document:
    """The settings in some YAML text, and where each key stands."""

    def __init__(self, text: str, source: str, folder: Path) -> None:
        self._source, self._folder = source, folder
        self._values = 0
        self.origins: dict[KeyPath, str] = {}
        text = _BARE_DASH.sub(' "-"', _WIDE_SPACES.sub(lambda match: " " * len(match[0]), text))
        text = "\n".join(line.rstrip(" \t\N{NO-BREAK SPACE}") for line in text.split("\n"))
        try:
            root = yaml.compose(text, _BoundedLoader)
        except yaml.YAMLError as error:
            raise self._syntax_fault(error, text) from None
        self.settings = None if root is None else self._convert(root, ())

    def _convert(self, node: yaml.Node, path: KeyPath) -> Any:
        self._values += 1
        if self._values > MOST_VALUES or len(path) > DEEPEST:  # aliases can multiply and loop
            raise ConfigError(f"{self._at(node)}: {_TOO_MUCH}")
        if not re.fullmatch(rf"{_YAML}\w+", node.tag):
            raise ConfigError(f"{self._at(node)}: found the tag {node.tag}; expected a plain value")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path)
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*path, index)) for index, item in enumerate(node.value)]
        return None if node.tag == f"{_YAML}null" else written(node.value, self._folder)

    def _mapping(self, node: yaml.MappingNode, path: KeyPath) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        entries: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise ConfigError(f"{self._at(key_node)}: expected a name before the colon")
            if key_node.tag == f"{_YAML}merge" and isinstance(value_node, yaml.MappingNode):
                inherited |= self._convert(value_node, (*path, "<<"))
                continue
            key = canonical(key_node.value)
            if key in entries:
                raise ConfigError(
                    f"{self._at(key_node)}: {dotted((*path, key))} is repeated; it first stands "
                    f"on line {lines[key]}. Keep one of them"
                )
            lines[key] = key_node.start_mark.line + 1
            self.origins[(*path, key)] = self._at(key_node)
            entries[key] = self._convert(value_node, (*path, key))
        return inherited | entries

    def _at(self, node: yaml.Node) -> str:
        return f"{self._source}, line {node.start_mark.line + 1}"

    def _syntax_fault(self, error: yaml.YAMLError, text: str) -> ConfigError:
        mark = getattr(error, "problem_mark", None)
        index = mark.index if mark else getattr(error, "position", 0)
        line = text.count("\n", 0, index) + 1
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        if text[index : index + 1] == "\t":
            problem = "found a tab; YAML allows only spaces. Replace it with spaces"
        elif problem != _TOO_MUCH:
            problem = (
                f"not valid YAML: {problem}. Check the indentation, and put single quotes round "
                "a value that holds any of : # { } [ ] * & \\"
            )
        return ConfigError(f"{self._source}, line {line}: {problem}")


def written(text: str, folder: Path) -> Written:
    """A scalar, with the pairs of escapes that JSON writes for rare characters joined."""
    value = Written(text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass"))
    value.folder = folder
    return value


_TOO_MUCH = f"a config is limited to {MOST_VALUES:,} values and {DEEPEST} levels of nesting"


class _BoundedLoader(yaml.SafeLoader):
    """Gives up early on text that would take long, or overflow the stack."""

    _depth = _nodes = 0

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        self._depth, self._nodes = self._depth + 1, self._nodes + 1
        if self._depth > DEEPEST or self._nodes > MOST_VALUES:
            raise yaml.MarkedYAMLError(problem=_TOO_MUCH, problem_mark=self.get_mark())
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node
