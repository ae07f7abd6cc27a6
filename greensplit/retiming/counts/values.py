"""Counts and times of day, as people write them."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from greensplit.retiming.counts.cells import SheetCell

DAY = 86_400
NOTHING = ("", "-", "--", "–", "—", "*", "n/a", "na")
_DATE = r"(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4},?[ t])?"
_CLOCK = re.compile(
    _DATE + r"(\d{1,2})(?:[:.h](\d\d)(?::(\d\d)(?:\.0+)?)?|(\d\d)|h)?z? ?(?:([ap])\.? ?m?\.?|uhr|hrs?|h)?"
)
_MOST = 100_000  # vehicles in a cell


def plain_numbers(column: Sequence[str], whole: bool) -> list[str]:
    """Without exponents, and if they are `whole`, without thousands. Only its column can tell what 1,000 means."""
    texts = [unicodedata.normalize("NFKC", text) for text in column]
    texts = [f"{float(text):.12g}" if re.fullmatch(r"(?i)\d(\.\d+)?e[+-]\d\d", text) else text for text in texts]
    grouped = [whole and bool(re.fullmatch(r"[1-9]\d{0,2}([., '’]\d{3})+", text)) for text in texts]
    if any(re.fullmatch(r"(0|\d{4,})[.,]000", text) for text in texts):
        return [re.sub("[.,]000$", "", text) for text in texts]
    if all(re.fullmatch(r"\d+[.,]000", text) for text in texts if re.fullmatch(r"[\d., '’]+", text)):
        return texts
    return [re.sub(r"\D", "", text) if own else text for text, own in zip(texts, grouped, strict=True)]


def read_count(cell: SheetCell) -> int | None:
    """None for an empty cell."""
    if (text := cell.text.lower()) in NOTHING:
        return None
    if re.fullmatch(r"\d+[.,]000", text):
        raise cell.refusal(f"'{text}' may be {text[:-4]} or {text[:-4]}000. Write it as one of those.")
    if not (found := re.fullmatch(r"\+?(\d{1,9})(?:[.,]0{0,2}|[.,]0{4,})?", text)) or int(found[1]) > _MOST:
        fix = "Open the workbook in a spreadsheet, and save it." if text.startswith("=") else "Correct it."
        raise cell.refusal(f"'{cell.text}' is not a whole number of vehicles, from 0 to {_MOST}. {fix}")
    return int(found[1])


def read_percent(cell: SheetCell) -> float:
    """As a share."""
    if cell.text.lower() in NOTHING:
        return 0.0
    found = re.fullmatch(r"(\d{0,3}[.,]?\d+) ?%?", cell.text)
    if not found or (number := float(found[1].replace(",", "."))) > 100:
        raise cell.refusal(f"'{cell.text}' is not a percentage from 0 to 100. Correct it.")
    return number / 100


def check_percents(cells: Sequence[SheetCell]) -> None:
    """Bare numbers that are all under 1 may be shares."""
    bare = [cell for cell in cells if "%" not in cell.text and read_percent(cell)]
    if bare and all(read_percent(cell) < 0.01 for cell in bare):
        share = read_percent(bare[0])
        raise bare[0].refusal(f"'{bare[0].text}' may be {100 * share:g}% or {10_000 * share:g}%. Write it with a %.")


def split_span(cell: SheetCell) -> list[SheetCell]:
    """One cell, or two if it has both ends, as in 7:00-7:15."""
    parts = re.split(r" ?(?:-|–|—| to ) ?", cell.text, flags=re.IGNORECASE)
    if len(parts) != 2 or not all(parts):
        return [cell]
    half = re.search(r"(?i)[ap]\.?m\.?$", parts[1])
    if half and parts[0][-1].isdigit():  # In 4:00-4:15 PM the last word is for both, and in 11:45-12:00 PM it is not.
        end, same = (_clock(cell._replace(text=text)) for text in (parts[1], f"{parts[0]} {half[0]}"))
        parts[0] = clock_text(same if same < end else (same + DAY // 2) % DAY)
    return [cell._replace(text=part) for part in parts]


def read_times(cells: Sequence[SheetCell], seconds_are_usual: bool) -> dict[str, int]:
    """Seconds since midnight, by text. What a bare number means depends on all the others."""
    bare = {
        cell.text: cell
        for cell in cells
        if re.fullmatch(r"\d{1,7}([.,]0{1,2})?", cell.text) and not _dotted(cell, cells)
    }
    numbers = {text: int(re.split("[.,]", text)[0]) for text in bare}
    values = sorted({*numbers.values()})
    steps = [later - earlier for earlier, later in pairwise(values)]
    padded = any(re.fullmatch(r"0\d{3}", text) for text in bare)
    clocklike = all(value <= 2400 and value % 100 < 60 for value in values)
    if values and not padded and values[-1] <= 24 and (values[0] or 1 in steps):
        unit = 3600
    elif seconds_are_usual:
        unit = 0 if padded or (clocklike and steps and min(steps) <= 100 and min(steps) != 60) else 1
    elif steps and not padded and not any(value % 300 for value in values):
        if clocklike and values[0]:
            raise next(iter(bare.values())).refusal(
                f"{values[0]} may be a time of day, or seconds. Write times as 9:00."
            )
        unit = 1
    else:
        unit = 0
    found = {text: number * unit for text, number in numbers.items() if unit}
    for cell in cells:
        if cell.text not in found:
            found[cell.text] = _clock(cell._replace(text=f"{numbers[cell.text]:04}") if cell.text in bare else cell)
        if found[cell.text] > 2 * DAY:
            raise cell.refusal(f"{cell.text} s is over two days from midnight. Count seconds from the day's start.")
    return found


def _dotted(cell: SheetCell, cells: Sequence[SheetCell]) -> bool:
    """Whether it is a time such as 7.00."""
    return bool(re.fullmatch(r"([01]?\d|2[0-4])\.00", cell.text)) and all(len(other.text) <= 5 for other in cells[:50])


def _clock(cell: SheetCell) -> int:
    text = cell.text.lower()
    if re.fullmatch(r"0[.,](\d{3,}|5)", text):  # a spreadsheet's time, as a share of the day
        return round(float(text.replace(",", ".")) * DAY / 60) * 60
    if found := _CLOCK.fullmatch(text):
        hour, minute, second, half = int(found[1]), int(found[2] or found[4] or 0), int(found[3] or 0), found[5]
        if minute < 60 and second < 60 and (1 <= hour <= 12 if half else hour * 60 + minute <= 1440):
            return 3600 * (hour % 12 + 12 * (half == "p") if half else hour) + 60 * minute + second
    raise cell.refusal(f"'{cell.text}' is not a time of day. Write it as 7:00, 0700 or 7:00 AM.")


def clock_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + f":{rest:02}" * bool(rest)
