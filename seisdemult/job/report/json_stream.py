"""Walks through JSON of any size and layout, a value at a time."""

import json
from collections.abc import Iterator
from typing import Any, TextIO

_CHUNK = 1 << 16
_LONGEST_VALUE = 1 << 24  # characters


class JsonStream:
    """After each step of `names` or `items`, the caller must take the value that stands next.

    Text that is not JSON raises ValueError.
    """

    def __init__(self, file: TextIO) -> None:
        self._file, self._text = file, ""

    def value(self) -> Any:
        """The next value, whole."""
        self._peek()
        while True:
            try:
                value, end = json.JSONDecoder().raw_decode(self._text)
            except (ValueError, RecursionError):
                pass
            else:
                if self._text[end : end + 1] not in ("", *".eE"):  # or a number may go on
                    self._text = self._text[end:]
                    return value
            self._read_on()

    def names(self) -> Iterator[str]:
        """The keys of the object that stands next."""
        for _ in self._members("{", "}"):
            key = str(self.value())
            self._take(":")
            yield key

    def items(self) -> Iterator[None]:
        """A step for each item of the array that stands next."""
        return self._members("[", "]")

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        if self._peek() != closing:
            yield
            while self._peek() != closing:
                self._take(",")
                yield
        self._take(closing)

    def _take(self, mark: str) -> None:
        if self._peek() != mark:
            raise ValueError(f"expected {mark}")
        self._text = self._text[1:]

    def _peek(self) -> str:
        while not (text := self._text.lstrip()):
            self._read_on()
        self._text = text
        return text[0]

    def _read_on(self) -> None:
        more = self._file.read(max(_CHUNK, len(self._text)))
        if not more or len(self._text) > _LONGEST_VALUE:
            raise ValueError("a value is damaged, or has no end")
        self._text += more
