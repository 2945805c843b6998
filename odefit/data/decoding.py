"""Bytes as text."""

import codecs
import re

from odefit.base.errors import InputError
from odefit.data.account import Account
from odefit.data.vocabulary import all_meanings

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ("cp1252", "cp1251", "cp1250", "mac-roman", "cp850", "koi8-r", "gb18030", "cp932")
SAMPLE_BYTES = 4096
# Western languages have single accented letters among plain ones; other scripts have whole words.
FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3}")
CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19]")


def decode(content: bytes, encoding: str | None, source: str, account: Account) -> str:
    """The text of a file, in the encoding that is given, marked or found."""
    name = encoding or _unicode_form(content)
    if name is None and _is_damaged_utf8(content):
        account.warn("assumed-encoding", "Some bytes of the file are not UTF-8, and read as �.")
        content, name = content.decode("utf-8", "replace").encode(), "utf-8"
    name = name or _code_page(content, account)
    try:
        text = content.decode(name)
    except (LookupError, TypeError) as why:
        raise InputError(
            f'Unknown encoding "{name}". Give --encoding a name such as utf-8 or cp1252.'
        ) from why
    except ValueError as why:
        raise InputError(
            f'{source} is not text in the encoding "{name}". Name its encoding with --encoding.'
        ) from why
    text = text.rstrip("\x00\x1a")
    if CONTROL_CHARACTER.search(text):
        raise InputError(
            f"{source} is neither text nor an xlsx workbook. Save the table as CSV or xlsx."
        )
    return text


def _unicode_form(content: bytes) -> str | None:
    for mark, name in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    # In UTF-16 every digit comes with a zero byte, always on the same side.
    sample = content.rstrip(b"\0")[:SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8" if _decodes(content, "utf-8") else None


def _is_damaged_utf8(content: bytes) -> bool:
    """Whether a file is UTF-8 but for stray bytes. A code page seldom forms a valid sequence."""
    foreign = re.sub("[\x00-\x7f]+", "", content.decode("utf-8", "replace"))
    return content.startswith(codecs.BOM_UTF8) or 3 * foreign.count("\ufffd") < len(foreign)


def _code_page(content: bytes, account: Account) -> str:
    """The code page under which the most words make sense. Numbers read the same in all of them."""
    sample = content[:SAMPLE_BYTES]
    names = list(CODE_PAGES)
    if FOREIGN_WORD.search(content):
        from charset_normalizer import from_bytes

        if likeliest := from_bytes(content).best():
            names.insert(0, likeliest.encoding)
    usable = [name for name in names if _decodes(content, name)]
    name = max(usable, key=lambda name: len(all_meanings(sample.decode(name, "ignore"))))
    account.warn(
        "assumed-encoding",
        f"The file is not Unicode, and was read as {name}. If its names look wrong, "
        "give its encoding with --encoding.",
    )
    return name


def _decodes(content: bytes, name: str) -> bool:
    try:
        content.decode(name)
    except UnicodeError:
        return False
    return True
