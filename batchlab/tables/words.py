"""Looking up what people write in `words.toml`, whatever the case, accents and punctuation."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

VOCABULARY = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))

# What a spreadsheet shows in place of a value, in any language: #N/A, #REF!, #WERT!, ####.
_ERROR = re.compile(
    r"#(N/[ADB]|NV|Н/Д|I/T|YOK|SAKNAS|[¡¿]?[^\W\d][\w/. ]*[!?]|#{2,})|Err:\d{3}"  # noqa: RUF001
)
_UNSPACED = re.compile("[\u1100-\u11ff\u3040-\u9fff]")  # scripts that run their words together


@lru_cache(maxsize=16384)
def split(text: str) -> tuple[str, ...]:
    """The words and numbers of a text, in lower case and without accents."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", text)  # ProductName
    letters = unicodedata.normalize("NFKD", spaced.casefold().replace("ł", "l"))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain))


def key(text: str) -> str:
    """The form in which words are compared: `Set-up time` and `setup_time` are the same."""
    return "".join(split(text))


@lru_cache(maxsize=16384)
def loose(name: str) -> str:
    """A name without what typing and exports change: case, spaces, width, a full stop, 1.0."""
    plain = "".join(unicodedata.normalize("NFKC", name).split()).casefold().removesuffix(".")
    if re.fullmatch(r"\d{1,15}(\.0+|(\.\d+)?e\+\d\d)?", plain, re.ASCII):
        return repr(float(plain))
    return plain


def entries(text: str) -> list[str]:
    return [entry.strip() for entry in text.split(",") if entry.strip()]


@cache
def known(name: str) -> frozenset[str]:
    """The keys of one of the vocabulary's lists."""
    return frozenset(map(key, entries(VOCABULARY["lists"][name])))


@cache
def other_names(section: str, name: str) -> list[str]:
    """The keys of what else one of the `tables` or `columns` is called, the likeliest first."""
    return [key(entry) for entry in entries(VOCABULARY[section].get(name, ""))]


def is_in(name: str, text: str) -> bool:
    """Whether the whole text is in this list."""
    return key(text) in known(name)


def mentions(name: str, text: str) -> bool:
    """Whether a word of the text, or two that follow each other, are in this list."""
    single = split(text)
    pairs = map(str.__add__, single, single[1:])
    if not known(name).isdisjoint([*single, *pairs]):
        return True
    unspaced = [word for word in single if _UNSPACED.search(word)]
    return any(entry in word for word in unspaced for entry in known(name) if not entry.isascii())


def ends_in(name: str, text: str) -> bool:
    """Whether the last word of the text is in this list."""
    return not known(name).isdisjoint(split(text)[-1:])


def is_column_name(text: str) -> bool:
    """Whether this could be the header of a column in some table."""
    name = key(text)
    columns = VOCABULARY["columns"]
    return any(name == key(column) or name in other_names("columns", column) for column in columns)


def is_error(text: str) -> bool:
    return text.startswith(("#", "Err:")) and bool(_ERROR.fullmatch(text))


def is_left_out(name: str) -> bool:
    """Whether the user has put # before this sheet or column, to have it passed over."""
    return bool(re.match(r"#(?!\s*\d)", name)) and not is_error(name)
