"""What stands above the data of a Touchstone file: the option line and the keywords."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from spiceplug.core.errors import InputError, input_error
from spiceplug.importers.cells import shown

Line = tuple[int, str]

EXTENSION = re.compile(r"\.(?:[syzgh](\d{1,9})p|snp|ts)$", re.IGNORECASE)
UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_FIELDS = {"unit": tuple(UNITS), "parameter": ("s", "y", "z", "h", "g"), "form": ("ri", "ma", "db")}
_KEYWORDS = (
    "version", "number of ports", "two port data order", "number of frequencies", "number of noise frequencies",
    "reference", "matrix format", "mixed mode order", "interconnect port groups",
)  # fmt: skip
_KEYWORD = re.compile(r"\[([^\]]{1,60})\](.*)")
_STARTS_AS_NUMBER = re.compile(r"[-+]?[.,]?\d")


@dataclass(frozen=True)
class OptionLine:
    unit: str = "ghz"
    parameter: str = "s"
    form: str = "ma"
    resistance: tuple[complex, ...] | None = ()  # None after a bare R, which leaves them to comments


@dataclass(frozen=True)
class Header:
    """`keywords` hold their line and argument. `first` is the first line of data."""

    options: OptionLine
    keywords: dict[str, Line] = field(default_factory=dict)
    first: Line | None = None
    skipped: tuple[int, ...] = ()
    option_line: int | None = None

    @property
    def normalised(self) -> bool:
        """Version 1 gives Z, Y, H and G in units of R."""
        return self.keywords["version"][1].startswith("1") if "version" in self.keywords else not self.keywords

    def argument(self, keyword: str) -> str:
        return self.keywords.get(keyword, (0, ""))[1]


def body(line: str) -> str:
    """Without its comment, and without the quotes and empty cells that a spreadsheet adds."""
    return line.partition("!")[0].strip().strip(' \t,;"\ufeff')


def keyword_of(text: str) -> tuple[str, str] | None:
    match = _KEYWORD.fullmatch(text)
    return (" ".join(re.split(r"[\s_,;-]+", match[1].strip().lower())), body(match[2])) if match else None


def is_touchstone(text: str, name: str) -> bool:
    """By content. A table's comment may start with # too, so without the extension an option line must be plain."""
    named, lines = bool(EXTENSION.search(name)), text[:2_000_000].split("\n", 50_000)
    significant = list(islice(filter(None, map(body, lines)), 20))
    for position, line in enumerate(significant):
        if (keyword_of(line) or ("",))[0] in ("version", "number of ports") and (named or position < 2):
            return True
        if line.startswith("#"):
            words = _words(line)
            known = sum(word == "r" or any(word in choices for choices in _FIELDS.values()) for word in words)
            plain = all(word == "r" or _is_option(word) or _STARTS_AS_NUMBER.match(word) for word in words)
            commented = position == 0 and lines[0].lstrip().startswith("!")
            data_next = all(map(_STARTS_AS_NUMBER.match, significant[position + 1 : position + 2]))
            if (known >= 3 and (plain or named or "ri" in words)) or (named and known >= 2 and "r" not in words):
                return True
            if plain and data_next and (named or commented):
                return True
    return False


def _is_option(word: str) -> bool:
    return any(word in choices for choices in _FIELDS.values())


def _words(line: str) -> list[str]:
    return re.findall(
        r"[a-z]+|\(?[-+]?[\d.][\d.]*(?:,\d+)?(?:e?[-+]?[\d.]+)*+j?\)?|[^\s,;\"=]", line[1:500_000].lower()
    )


def impedances(text: str) -> tuple[complex, ...]:
    """Reference impedances, which some writers give as complex numbers."""
    words = text.split() if "." not in text and text.count(",") <= len(text.split()) else re.split(r"[\s,;]+", text)
    try:
        values = tuple(complex(word.strip(",;").replace(",", ".")) for word in words if word)
    except ValueError:
        raise InputError(f"cannot read {shown(text)} as reference impedances") from None
    if not all(1e-12 < value.real < 1e12 and abs(value.imag) < 1e12 for value in values):
        raise InputError(f"a reference impedance must be finite and above 0, not {shown(text)}")
    return values


def parse_options(line: str) -> OptionLine:
    """The fields may come in any order, and any may be left out."""
    chosen: dict[str, str] = {}
    ohms, after_r = [], False
    for word in _words(line):
        if kind := next((kind for kind, choices in _FIELDS.items() if word in choices), None):
            if chosen.setdefault(kind, word) != word:
                raise InputError(f"the option line has both {chosen[kind].upper()} and {word.upper()}; keep one")
        elif word == "r":
            after_r = True
        elif after_r and _STARTS_AS_NUMBER.match(word.lstrip("(")):
            ohms.append(word)
        elif word not in ("ohm", "ohms"):
            raise InputError(f"the option line has {shown(word)}; write it like # MHz S RI R 50")
    return OptionLine(**chosen, resistance=None if after_r and not ohms else impedances(" ".join(ohms)))


def read_header(lines: Iterator[Line], name: str) -> Header:
    """Consumes `lines` up to the first line of data."""
    options: OptionLine | None = None
    keywords: dict[str, Line] = {}
    skipped, last, first, option_line = [], "", None, 0
    for number, line in lines:
        if not (text := body(line)):
            continue
        try:
            if text.startswith("#"):
                options, option_line = same_options(options, text), option_line or number
            elif found := keyword_of(text):
                last = _take(found, number, keywords, lines)
            elif _continues(last, text, keywords):
                keywords[last] = (keywords[last][0], f"{keywords[last][1]} {text}")
            elif options and (_STARTS_AS_NUMBER.match(text) or len(re.findall(r"\s[-+]?\.?\d", text)) > 1):
                first = (number, line)
                break
            else:
                skipped.append(number)
        except InputError as error:
            raise input_error(name, str(error), number) from None
    if options is None:
        raise input_error(name, "has no option line; add one above the data, like # MHz S RI R 50")
    return Header(options, keywords, first, tuple(skipped), option_line)


def same_options(earlier: OptionLine | None, line: str) -> OptionLine:
    """A later # line is a comment, unless it says that the data after it is in another form."""
    if earlier is None:
        return parse_options(line)
    try:
        later = parse_options(line)
    except InputError:
        return earlier
    if _words(line) and later != earlier:
        raise InputError("a second option line differs from the first; keep the one that is true")
    return earlier


def _take(found: tuple[str, str], number: int, keywords: dict[str, Line], lines: Iterator[Line]) -> str:
    keyword, argument = found
    if keyword == "begin information":
        if not any((keyword_of(body(line)) or ("",))[0] == "end information" for _, line in lines):
            raise InputError("[Begin Information] has no [End Information]")
    elif keyword in _KEYWORDS:
        if keywords.setdefault(keyword, (number, argument))[1] != argument:
            raise InputError(f"[{keyword.title()}] appears twice with different values; keep one")
        if keyword == "version" and not re.fullmatch(r"[12]([.,]\d+)?", argument):
            raise InputError(f"Touchstone version {shown(argument)} is not known; export it as version 1 or 2")
    elif keyword not in ("network data", "end") or argument:
        raise InputError(f"cannot use the keyword line [{keyword.title()}]; export the full matrix as Touchstone 2.0")
    return keyword


def _continues(keyword: str, text: str, keywords: dict[str, Line]) -> bool:
    """An argument may run over lines, and some files have no [Network Data] to end it."""
    if keyword not in keywords or len(keywords[keyword][1]) > 20_000:
        return False
    if keyword == "reference":
        ports = keywords.get("number of ports", (0, ""))[1]
        return not re.fullmatch(r"\d{1,9}", ports) or len(f"{keywords[keyword][1]} {text}".split()) <= int(ports)
    if keyword == "mixed mode order":
        return text[0] in "DCSdcs"
    return keyword == "interconnect port groups" or not keywords[keyword][1]
