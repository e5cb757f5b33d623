"""The head of a SEG-Y file: its textual and binary headers."""

import struct
from collections.abc import Sequence
from typing import Any

from seisdemult.traces.layout import ORDER, Endian

TEXT_SIZE = 3200
HEAD_SIZE = 3600
BYTE_ORDER_MARK = 0x01020304

# The byte position, from 1, and the `struct` code of each field that is used.
_FIELDS = {
    "interval": (3217, "H"),
    "samples": (3221, "H"),
    "format": (3225, "H"),
    "long_samples": (3269, "I"),
    "exact_interval": (3273, "d"),
    "byte_order": (3297, "I"),
    "major_revision": (3501, "B"),
    "minor_revision": (3502, "B"),
    "fixed_length": (3503, "H"),
    "text_blocks": (3505, "h"),
    "extensions": (3507, "I"),
    "short_extensions": (3507, "H"),
    "survey_type": (3509, "H"),
    "traces": (3513, "Q"),
    "first_trace": (3521, "Q"),
    "trailer_blocks": (3529, "i"),
}
_SHORTEST_LINE = 8
_ASCII = bytes([*range(32, 127), *b"\t\n\r"])
ALPHABETS = (_ASCII, _ASCII.decode().encode("cp037"))


def get(head: bytes | bytearray, endian: Endian, name: str) -> Any:
    """A field of the binary header."""
    byte, code = _FIELDS[name]
    return struct.unpack_from(ORDER[endian] + code, head, byte - 1)[0]


def put(head: bytearray, endian: Endian, **values: float) -> None:
    """Set fields of the binary header."""
    for name, value in values.items():
        byte, code = _FIELDS[name]
        struct.pack_into(ORDER[endian] + code, head, byte - 1, value)


def revision(head: bytes) -> int:
    """The major revision. Writers disagree on which of its two bytes holds it."""
    major = get(head, "big", "major_revision") or get(head, "big", "minor_revision")
    # Before revision 1 these bytes were free, and junk seldom fakes the mark of byte order too.
    if major == 2 and sorted(head[3296:3300]) not in ([0, 0, 0, 0], [1, 2, 3, 4]):
        return 0
    return major if major in (1, 2) else 0


def get_rev2(head: bytes, endian: Endian, name: str) -> Any:
    """A field of revision 2; zero in other files, where its bytes may hold anything."""
    return get(head, endian, name) if head and revision(head) == 2 else 0


def most_extensions(head: bytes, endian: Endian) -> int:
    """The most header extensions that a trace may have.

    Revision 2.0 gives this count four bytes and 2.1 gives it two; writers mix them up.
    """
    short = get_rev2(head, endian, "short_extensions")
    minor = get_rev2(head, endian, "minor_revision") and get(head, endian, "major_revision")
    return int(short if short or minor else get_rev2(head, endian, "extensions"))


def is_text(raw: bytes) -> bool:
    """Whether these bytes are nearly all printable, as ASCII or as EBCDIC."""
    return any(len(raw.translate(None, letters)) < len(raw) / 20 for letters in ALPHABETS)


def opens_with_text(block: bytes) -> bool:
    """Whether the first line of a block is text, padded with blanks or with zeros."""
    line = block[:80].rstrip(b"\0")
    return len(line) >= _SHORTEST_LINE and is_text(line)


def header_text(head: bytes) -> str:
    """The textual header as lines, whether it is ASCII or EBCDIC; empty if there is none."""
    raw = head[:TEXT_SIZE]
    # The blanks decide it: EBCDIC's is ASCII's "@".
    text = raw.decode("cp037" if raw.count(b"@") > raw.count(b" ") else "latin-1")
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return "\n".join(text[start : start + 80].rstrip() for start in range(0, len(text), 80)).strip()


def ends_text(block: bytes) -> bool:
    """Whether a block holds the stanza that closes the extended textual headers."""
    texts = (block.decode(encoding).lower().replace(" ", "") for encoding in ("latin-1", "cp037"))
    return any("((seg:endtext))" in text or "((endtext))" in text for text in texts)


def new_head(
    lines: Sequence[str], endian: Endian, code: int, samples: int, microseconds: int
) -> bytes:
    """A head of revision 1, or of revision 2 where only that allows the byte order."""
    major = 1 if endian == "big" else 2
    closing = ["SEG Y REV1" if major == 1 else "SEG-Y_REV2.0", "END TEXTUAL HEADER"]
    cards = [*lines, *[""] * 38][:38] + closing
    text = "".join(f"C{number:2} {card}"[:80].ljust(80) for number, card in enumerate(cards, 1))
    head = bytearray(text.encode("cp037", "replace").ljust(HEAD_SIZE, b"\0"))
    put(head, endian, interval=microseconds, samples=samples, format=code)
    put(head, endian, major_revision=major, fixed_length=1)
    if major == 2:
        put(head, endian, byte_order=BYTE_ORDER_MARK)
    return bytes(head)
