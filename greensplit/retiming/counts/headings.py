"""Finds the header of a count sheet, and what each of its columns holds."""

import re
from typing import NamedTuple

from greensplit.retiming.counts.cells import SheetCell, Table

BOUNDS = {"NB": 0, "NE": 45, "EB": 90, "SE": 135, "SB": 180, "SW": 225, "WB": 270, "NW": 315}  # degrees from north
_ROLES = {
    "junction": "junction junctionid intid intersection intersectionid node nodeid tls light signal",
    "name": "name intname junctionname intersectionname location site streets",
    "street": "street1 streeta mainstreet majorstreet nsstreet street road1",
    "cross": "street2 streetb crossstreet sidestreet minorstreet ewstreet road2",
    "begin": "time start starttime begin begintime period interval timeperiod periodstart intervalstart datetime",
    "end": "end endtime periodend intervalend",
    "from": "from fromedge",
    "to": "to toedge",
    "count": "count counts volume vehicles",
    "heavy": "hv hgv heavy heavies heavyvehicles trucks truck",
    "class": "class vehicleclass vehicletype type",
    "idle": "date day weekday total totals sum all inttotal apptotal hourlytotal phf notes note comment comments peds",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_COMPASS = r"(north|south)(east|west)(?:bound)?|(north|south|east|west)bound"
_TURN = r"(l)(?:eft|t)?|(t)(?:hru|hrough|h)?|(straight)|(r)(?:ight|t)?|(u)(?:turns?|t)?"
_HEAVY = "|".join(_ROLES["heavy"].split())


class Heading(NamedTuple):
    role: str  # one of `_ROLES`, "turn", or "" if unknown
    text: str
    movement: str = ""  # such as NBL, for a turn or its heavy vehicles
    percent: bool = False


def find_header(table: Table) -> tuple[int, list[Heading]] | None:
    """The place of its row, and a heading for each column."""
    for place, row in enumerate(table):
        for headings in ([_heading(cell.text) for cell in row], _stacked(table[max(0, place - 1)], row)):
            roles = {heading.role for heading in headings}
            if "turn" in roles or {"from", "to"} <= roles:
                return place, headings
    return None


def _stacked(above: list[SheetCell], row: list[SheetCell]) -> list[Heading]:
    """Under Northbound, which spans several columns, stand Left, Thru and Right."""
    found, bound = [], ""
    for k in range(max(len(above), len(row))):
        upper, lower = (cells[k].text if k < len(cells) else "" for cells in (above, row))
        bound = upper or bound
        joined = _heading(f"{bound} {lower}")
        found.append(joined if joined.movement else _heading(lower or upper))
    return found


def _heading(text: str) -> Heading:
    bare = _without_unit(text.lower())
    percent = bool(re.search("%|percent|pct", bare))
    word = re.sub(r"percent(age)?|pct|[\W_]", "", bare)
    if word in _ROLE_OF:
        return Heading(_ROLE_OF[word], text, percent=percent)
    word = re.sub(_COMPASS, lambda found: "".join(part[0] for part in found.groups() if part).ljust(2, "b"), word)
    if found := re.fullmatch(rf"({_HEAVY})?({'|'.join(BOUNDS).lower()})(?:{_TURN})(?:turns?)?({_HEAVY})?", word):
        before, bound, *turns, after = found.groups()
        movement = (bound + next(filter(None, turns)).replace("straight", "t")).upper()
        return Heading("heavy" if before or after else "turn", text, movement, percent)
    return Heading("idle" if re.search("total|ped|bike|bicycle", word) else "", text)


def _without_unit(text: str) -> str:
    return re.sub(r"[(\[](s|sec|seconds|veh|vehicles|hh:?mm|h:mm)[)\]]", "", text)
