"""Numbers as people print them: 1.2 x 10^15, 3,1 ± 0,2, 1 234.5, <0.1."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

MAX_NUMBER_LENGTH = 80
BLANKS = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "nan", "null", "none", "nd", "n.d.", "n/d", "\\n"}
)

# What a spreadsheet writes for a failed formula, in any language, or for a column too narrow.
SPREADSHEET_ERROR = r"#(?:N/?[ADVB]|[¡¿]?[A-ZÀ-ÞА-Я][A-ZÀ-ÞА-Я0/_.]{1,14}[!?]|#{4,})"

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("\xa0\u2007\u2009\u200a\u202f", " ")
    | dict.fromkeys("×✕⋅·∙", "x")
    | dict.fromkeys("\u200b\ufeff", "")
)
_DIGITS = r"(?:\d{1,3}(?:[ '’]\d{3})+(?!\d)(?:[.,]\d+)?|\d+(?:[.,]\d+)*\.?|[.,]\d+)"
_POWER = r"(?: ?[eEdD][+-]?\d{1,3}(?!\d)| ?[xX*] ?10 ?(?:\^|\*\*|[eE])? ?[+-]?\d{1,3}(?!\d))"
_PLAIN = rf"{_DIGITS}{_POWER}?"
_SIGNED = rf"[+-]? ?{_PLAIN}"
_NUMBER = re.compile(
    rf"(?P<bound>[<>≤≥]=?)?[~≈]? ?(?P<value>{_SIGNED})°?"
    rf"(?: ?± ?(?P<error>{_PLAIN})(?P<relative> ?%)?"
    rf"|\((?P<last_digits>\d{{1,2}})\)"
    rf"| ?[(\[]±? ?(?P<bracketed>{_PLAIN})[)\]]"
    rf"| ?[(\[](?P<low>{_SIGNED}) ?(?:-|to|;|, ) ?(?P<high>{_SIGNED})[)\]]"
    rf"| ?\(?\^?\+(?P<plus>{_PLAIN})[ /_,]*-(?P<minus>{_PLAIN})\)?)?"
    r" ?(?P<suffix>.*)"
)
_SHARED_POWER = re.compile(rf"\((?P<inner>[^()]+)\)(?P<power>{_POWER})(?P<suffix>.*)")
_SIMPLE = re.compile(r"[+-]?\d+(?:\.(\d*))?(?:[eE]([+-]?\d{1,2}))?", re.ASCII)
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(?:(?:,\d{2,3})*,\d{3}\.\d*|(?:,\d{2,3})+,\d{3})"),
    ",": re.compile(r"[1-9]\d{0,2}(?:(?:\.\d{3})+,\d+|(?:\.\d{3}){2,})"),
}


class CellError(ValueError):
    """The text at `index` of a column cannot be read. The caller names the file and line."""

    def __init__(self, index: int, cause: str, setting: str = "") -> None:
        super().__init__(cause)
        self.index = index
        self.setting = setting  # the key of a table's spec that would settle it


@dataclass(frozen=True, slots=True)
class Number:
    """`step` is the worth of the last digit, and `suffix` whatever follows, such as a unit."""

    value: float
    step: float
    error: float | None = None
    interval: tuple[float, float] | None = None
    bound: str = ""
    suffix: str = ""

    def times(self, factor: float) -> "Number":
        return replace(
            self,
            value=scaled(self.value, factor),
            step=scaled(self.step, abs(factor)),
            error=self.error and scaled(self.error, abs(factor)),
            interval=self.interval
            and (scaled(self.interval[0], factor), scaled(self.interval[1], factor)),
        )


def scaled(value: float, factor: float) -> float:
    """The product without binary noise, so that 3.3 bar is 0.33 MPa."""
    return value if factor == 1 else float(f"{value * factor:.15g}")


def is_blank(text: str) -> bool:
    """Whether a cell says that there is no value."""
    if text[-1:].isdigit():
        return False
    return text.strip().lower() in BLANKS or not text.translate(_SIGNS).strip(" -.…?*_/")


def _normalise(text: str) -> str:
    text = re.sub(r"(?<=\d)·(?=\d)(?!10[\^⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻])", ".", text)  # the British decimal point
    text = re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text)
    text = re.sub(r"\+ ?/? ?-", "±", " ".join(text.translate(_SIGNS).split()))
    text = re.sub(r"\^\(([+-]?\d+)\)", r"^\1", text)
    return re.sub(r"^([<>~+-]?)10\^(?=[+-]?\d)", r"\g<1>1x10^", text)


def _digit_runs(texts: Iterable[str]) -> list[str]:
    return [run for text in texts for run in re.findall(r"\d+(?:[.,]\d+)+[eE]?", text)]


def _proven_mark(run: str) -> str | None:
    for mark, pattern in _GROUPED.items():
        if pattern.fullmatch(run):
            return mark
    marks = re.findall("[.,]", run)
    return marks[0] if len(marks) == 1 and not _EITHER.fullmatch(run) else None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that these numbers prove to be decimal: 3,1 does, and 3,100 does not."""
    numeric = (text for text in texts if not re.search(r"(?<!\+)[:/]|\d-\d+-\d", text))
    return {mark for run in _digit_runs(numeric) if (mark := _proven_mark(run))}


def _column_mark(texts: Sequence[str], table_marks: set[str]) -> str:
    """The decimal mark by which to read a column's numbers such as 1,234 and 1.234."""
    if "," not in table_marks and not re.search(r",|\.\d{3}\.", " ".join(texts)):
        return "."
    runs = _digit_runs(texts)
    own = decimal_marks(texts)
    marks = own or table_marks
    doubtful = {match[1]: run for run in runs if (match := _EITHER.fullmatch(run))}
    if not doubtful or (doubtful.keys() == {"."} and ("." in own or "," not in marks)):
        return "."
    if len(marks) == 1:
        (mark,) = marks
        grouping_shown = any(_GROUPED[mark].fullmatch(run) for run in runs)
        whole_numbers = mark == "." and not own and "." not in doubtful
        if doubtful.keys() == {mark} or grouping_shown or whole_numbers:
            return mark
    run = doubtful.get("." if marks == {","} else ",") or doubtful["."]
    index = next(i for i, text in enumerate(texts) if run in text)
    whole, decimal = re.sub("[.,]", "", run), run.replace(",", ".")
    raise CellError(index, f"'{run}' could be {decimal} or {whole}", "decimal")


def _plain(text: str, mark: str) -> Number:
    match = re.fullmatch(rf"([+-]?) ?({_DIGITS})({_POWER})?", text)
    if match is None:
        raise ValueError(text)
    sign, digits = match[1], re.sub("[ '’]", "", match[2])
    exponent = int(re.sub(r"^ ?[xX*] ?10|[^\d+-]", "", match[3])) if match[3] else 0
    if match[3] or not _EITHER.fullmatch(digits):
        mark = _proven_mark(digits) or ("," if digits.count(",") == 1 else ".")
    if re.search(r"[.,].*[.,]", digits) and not _GROUPED[mark].fullmatch(digits):
        raise ValueError(text)
    digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    value = float(f"{sign}{digits}e{exponent}")
    if not math.isfinite(value) or abs(exponent) > 99:
        raise ValueError(text)
    return Number(value, float(f"1e{exponent - len(digits.partition('.')[2])}"))


def _power_of(text: str) -> float:
    match = re.search(rf"{_POWER}$", text)
    return _plain("1" + match[0], ".").value if match else 1.0


def parse_number(text: str, mark: str = ".") -> Number:
    """Read one cell, or raise ValueError. `mark` settles what 1,234 and 1.234 mean."""
    if len(text) > MAX_NUMBER_LENGTH:
        raise ValueError(text)
    if mark == "." and (simple := _SIMPLE.fullmatch(text)):
        return Number(float(text), float(f"1e{int(simple[2] or 0) - len(simple[1] or '')}"))
    text = _normalise(text)
    if shared := _SHARED_POWER.fullmatch(text):
        inner = parse_number(shared["inner"], mark).times(_power_of(shared["power"]))
        return replace(inner, suffix=inner.suffix + shared["suffix"].strip())
    if (match := _NUMBER.fullmatch(text)) is None:
        raise ValueError(text)
    number = replace(
        _plain(match["value"], mark), bound=match["bound"] or "", suffix=match["suffix"]
    )
    return _with_uncertainty(number, match, mark)


def _with_uncertainty(number: Number, match: re.Match[str], mark: str) -> Number:
    def part(name: str) -> float:
        return _plain(match[name], mark).value

    if match["relative"]:
        return replace(number, error=scaled(abs(number.value), part("error") / 100))
    if match["error"]:
        if _power_of(match["value"]) == 1:  # in 1.2 ± 0.3 x 10^15 the power is of both
            number = number.times(_power_of(match["error"]))
        elif _power_of(match["error"]) == 1:
            return replace(number, error=scaled(part("error"), _power_of(match["value"])))
        return replace(number, error=part("error"))
    if match["last_digits"]:
        return replace(number, error=scaled(part("last_digits"), number.step))
    if match["bracketed"]:
        return replace(number, error=part("bracketed"))
    if match["low"]:
        return replace(number, interval=(part("low"), part("high")))
    if match["plus"]:
        low, high = number.value - part("minus"), number.value + part("plus")
        return replace(number, interval=(float(f"{low:.15g}"), float(f"{high:.15g}")))
    return number


def read_numbers(
    texts: Sequence[str], table_marks: set[str], mark: str | None = None
) -> list[Number | None]:
    """A column's numbers. `table_marks` are the decimal marks that its table proves."""
    mark = mark or _column_mark(texts, table_marks)
    numbers: list[Number | None] = []
    for index, text in enumerate(texts):
        try:
            numbers.append(None if is_blank(text) else parse_number(text, mark))
        except ValueError:
            raise CellError(index, f"'{text[:40]}' is not a number", "missing") from None
    return numbers
