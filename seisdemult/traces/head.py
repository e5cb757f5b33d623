"""The head of a SEG-Y file: its textual and binary headers."""

import re
import struct
import textwrap
import unicodedata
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
    "sorting": (3229, "h"),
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
_CARD, _FREE_CARDS = 80, 38  # the standard reserves the last two of the 40
_CARD_TEXT = 74  # letters after a card's number, which leaves room for the end of a line
_FREE_CARD = re.compile(r"(?:[Cc] {0,2}\d{0,2})?[ \0]*?(?P<end>\r?\n|\r|\x85)?\Z")
_UNPORTABLE = re.compile(r"[^A-Za-z0-9 +<=>%&*\"'(),_./:;?-]")  # not alike in all code pages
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
    text = raw.decode(_encoding(raw))
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return "\n".join(text[start : start + 80].rstrip() for start in range(0, len(text), 80)).strip()


def as_lines(text: str) -> list[str]:
    """Text cut to the width of a card, in the letters that every code page has."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return textwrap.wrap(_UNPORTABLE.sub("?", "".join(letters)), _CARD_TEXT, break_on_hyphens=False)


def with_lines(head: bytes, lines: Sequence[str]) -> tuple[bytes, int]:
    """A head with lines on the free cards of its textual header, and how many had room.

    A card is free if it holds no more than its number. They are taken from after the last text
    if there are enough, and written in the header's own encoding. All other bytes stay.
    """
    encoding = _encoding(head[:TEXT_SIZE])
    text = head[:TEXT_SIZE].decode(encoding)
    cards = [text[start : start + _CARD] for start in range(0, TEXT_SIZE, _CARD)]
    ends = {
        n: free["end"] or "" for n in range(_FREE_CARDS) if (free := _FREE_CARD.match(cards[n]))
    }
    last_text = max(set(range(_FREE_CARDS)) - set(ends), default=-1)
    chosen = [n for n in ends if n > last_text]
    chosen = chosen[: len(lines)] if len(chosen) >= len(lines) else list(ends)[-len(lines) :]
    for n, line in zip(chosen, lines, strict=False):
        label = cards[n][:3] if re.match(r"[Cc][ \d]\d", cards[n]) else f"C{n + 1:2}"
        cards[n] = f"{label} {line}".ljust(_CARD - len(ends[n])) + ends[n]
    return "".join(cards).encode(encoding) + head[TEXT_SIZE:], len(chosen)


def _encoding(text: bytes) -> str:
    """The letters and blanks decide it. A header with neither gets EBCDIC, as the standard asks."""
    if text.count(b"@") != text.count(b" "):  # EBCDIC's blank is ASCII's "@"
        return "cp037" if text.count(b"@") > text.count(b" ") else "latin-1"
    return "latin-1" if text.strip(b"\0") and text.isascii() else "cp037"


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
