"""What a controller knows of the roads and signals, and what passes between it and the street."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from controller.arrays import Bools, Floats, Ints

NEAR, MID, FAR = range(3)  # Detection bands, by distance from the stop line.
USUAL_SPEED = 0.9  # of the speed limit
EXIT_LINKS_EVERY, QUEUES_EVERY = 10, 2  # readings, for the exit links, and for their halted vehicles alone


@dataclass(frozen=True)
class Lights:
    """Stages are numbered through all lights, each light's in its program's order."""

    names: tuple[str, ...]
    wait_limit: Floats  # by light: the longest red, s
    changes: Floats  # by stage and place: the change to that stage of its light, s; infinite if it may not follow
    light: Ints  # by stage
    min_green: Floats  # by stage, s
    max_green: Floats  # by stage, s
    change_time: Floats  # by stage: yellow and all-red before the program's next stage, s
    run_on: Floats  # by stage: the start of that change, in which vehicles keep their green while people clear, s

    @cached_property
    def first(self) -> Ints:
        """Each light's first stage."""
        return np.searchsorted(self.light, np.arange(len(self.names)))

    @cached_property
    def place(self) -> Ints:
        """Each stage's number within its light."""
        return np.arange(len(self.light)) - self.first[self.light]

    @cached_property
    def following(self) -> Ints:
        """The stage after each, in its program."""
        after = np.arange(1, len(self.light) + 1)
        after[np.append(self.first[1:], len(self.light)) - 1] = self.first
        return after

    @cached_property
    def lost_time(self) -> Floats:
        return self.total(self.change_time)

    @cached_property
    def min_cycle(self) -> Floats:
        return self.cycle(self.min_green)

    def cycle(self, greens: Floats) -> Floats:
        """By light, the length of a cycle with these greens."""
        return self.lost_time + self.total(greens)

    def total(self, by_stage: Floats) -> Floats:
        return np.add.reduceat(by_stage, self.first)

    def largest(self, by_stage: Floats) -> Floats:
        return np.maximum.reduceat(by_stage, self.first)


@dataclass(frozen=True)
class Movements:
    """The ways out of each cell, each with its own counter."""

    cell: Ints
    exit: Ints  # the road that it leads to
    prior: Floats  # its weight among its cell's movements, before anything is counted


@dataclass(frozen=True)
class Greens:
    """One entry for each movement in each stage that lets it go."""

    lasts: Bools  # by place: whether it stays green all through the change to that stage
    movement: Ints
    stage: Ints
    right_of_way: Floats  # 1 with priority; less when it must yield or stop first


@dataclass(frozen=True)
class Feeds:
    """One entry for each cell that a road out of a junction leads to, without passing another light."""

    exit: Ints
    cell: Ints
    prior: Floats
    seconds: Floats  # to the cell's stop line, at the speed limits


@dataclass(frozen=True)
class Conflicts:
    """One entry for each pair of movements whose paths meet, both ways round."""

    movement: Ints
    foe: Ints


@dataclass(frozen=True)
class Covers:
    """One entry for each cell that a detection zone belongs to. Cells that fan out from one lane share its zones."""

    zone: Ints
    cell: Ints
    band: Ints
    storage: Floats  # vehicles that fit in the zone
    on_lane: Bools  # whether the zone lies on the cell's own lane, so that its traffic has to pass it
    reach: Floats  # from the zone's upstream end to the stop line, s at the speed limit


@dataclass(frozen=True)
class Buttons:
    """One entry for each stage that serves a pedestrian push-button."""

    button: Ints
    stage: Ints


@dataclass(frozen=True)
class ExitLinks:
    """Roads beyond the lights that end without one. In the paper's problem they are cells, after the lights' own."""

    names: tuple[str, ...]
    storage: Floats  # vehicles
    lanes: Floats
    blocks: Bools  # whether a long queue on it can gridlock a junction that has no light
    long: Bools  # whether it goes on behind its zones, so that `storage` is only theirs
    movements: Movements  # the lights', and then the exit links'
    feeds: Feeds  # to cells of both kinds


@dataclass(frozen=True)
class Programs:
    """By stage, how each light's own program runs without detectors."""

    after: Ints  # the next stage
    green: Floats  # s
    end: Floats  # a time at which that green ends
    cycle: Floats  # s


@dataclass(frozen=True)
class Rules:
    """A user's, for the order of the stages and the cycle. Times are seconds, and 0 where there is no rule."""

    passes: Ints  # by stage and place: the turns that this change leaves out, if it may only when nobody calls them
    new_cycle: Bools  # by stage and place: whether a cycle begins with that green
    min_cycle: Floats  # by light
    shortest_plan: Floats  # by light; these two bound a plan's cycle, on its way to an offset too
    longest_plan: Floats
    cycle: Floats  # by light: that of its plan
    group: Ints  # by light: those with the same number above 0 share a plan's cycle


@dataclass(frozen=True)
class Network:
    """A cell is a lane that ends at a light, with the road upstream of it."""

    lights: Lights
    cells: tuple[str, ...]
    cell_light: Ints
    cell_road: Ints  # the same for lanes side by side
    at_edge: Bools  # by cell: whether its road comes straight from outside, so that its queue blocks no junction
    spacing: Floats  # by cell: the vehicles' lengths back to the nearest signal; infinite beyond detection range
    movements: Movements
    greens: Greens
    conflicts: Conflicts
    feeds: Feeds
    covers: Covers
    buttons: Buttons
    exit_links: ExitLinks
    programs: Programs
    rules: Rules | None = None

    @cached_property
    def services(self) -> "Services":
        cell, stage, of_green = distinct(self.movements.cell[self.greens.movement], self.greens.stage)
        return Services(cell, stage, of_green)

    @cached_property
    def walk_only(self) -> Bools:
        """By stage: whether it has a push-button, and lets no traffic go but what always may."""
        greens, lights, stages = self.greens, self.lights, len(self.lights.light)
        shown_in = np.bincount(greens.movement, minlength=1)[greens.movement]
        driven = total(greens.stage, shown_in < np.bincount(lights.light)[lights.light[greens.stage]], stages)
        return (np.bincount(self.buttons.stage, minlength=stages) > 0) & (driven == 0)

    @cached_property
    def walks(self) -> "Walks":
        buttons, lights = self.buttons, self.lights
        used, row = np.unique(buttons.button, return_inverse=True)
        light, served = np.zeros(len(used), dtype=np.int64), np.zeros((len(used), lights.changes.shape[1]))
        light[row], served[row, lights.place[buttons.stage]] = lights.light[buttons.stage], 1.0
        return Walks(used, light, served)

    @cached_property
    def forks(self) -> "Forks":
        covers, cells = self.covers, np.arange(len(self.cells))
        shared = np.bincount(covers.zone, minlength=1)[covers.zone] > 1
        lowest, parent = np.full(len(shared), len(cells)), -1 - cells
        np.minimum.at(lowest, covers.zone, covers.cell)
        inward = np.flatnonzero(shared)[np.argsort(-covers.reach[shared])]
        parent[covers.cell[inward]] = lowest[covers.zone[inward]]  # The nearest shared zone is written last.
        group = np.cumsum(np.diff(parent, prepend=parent[:1]) != 0)
        pocket = np.maximum(1.0, total(covers.cell, covers.storage * ~shared, len(cells)))
        return Forks(np.searchsorted(group, group, side="right") - cells, pocket, ~shared)

    def unasked(self, pressed: Bools) -> Bools:
        """By stage: whether it is a walk that nobody waits for."""
        return self.walk_only & (total(self.buttons.stage, pressed[self.buttons.button], len(self.walk_only)) == 0)


class Forks(NamedTuple):
    """Cells that fan out from one lane, as at a turn pocket, have consecutive numbers."""

    width: Ints  # by cell: how many there are from it to the last of them
    pocket: Floats  # by cell: the vehicles that fit after the shared lane
    own: Bools  # by cover: whether its zone belongs to this cell alone


class Walks(NamedTuple):
    """One entry for each button whose crossing is green in some stage, in the order of their lights."""

    button: Ints
    light: Ints
    served: Floats  # by place: 1 if it is


@dataclass(frozen=True)
class Services:
    """One entry for each cell in each stage that lets some of it go."""

    cell: Ints
    stage: Ints
    of_green: Ints  # the service that each entry of `Greens` is part of


@dataclass(frozen=True)
class ExitLinkReadings:
    vehicles: Floats  # by exit link
    halted: Floats  # by exit link
    counts: Floats  # by movement of an exit link, since the start


class Transit(NamedTuple):
    """Vehicles with transit priority, as the cars that they count for beyond themselves. By zone, or band and cell."""

    coming: Floats  # with no stop before the line
    before_stop: Floats
    dwelling: Floats


@dataclass(frozen=True)
class Readings:
    """All that the roadside reports."""

    vehicles: Floats  # by zone
    halted: Floats  # by zone
    counts: Floats  # by movement, since the start
    pressed: Bools  # by button
    exit_links: ExitLinkReadings | None = None  # They are not read every time,
    exit_link_queues: Floats | None = None  # and their halted vehicles alone more often.
    transit: Transit | None = None
    doubted: Bools | None = None  # by zone, where zones are only estimated: whether its loop seems to have failed
    people: Floats | None = None  # by button, where they are counted: those at the kerb


@dataclass(frozen=True)
class Showing:
    """What each light shows."""

    time: float
    stage: Ints  # the stage shown, or the one being changed to
    previous: Ints
    green: Bools  # False during a change, and before take-over
    elapsed: Floats  # s since the green, or the change, began
    deadlines: Floats  # by stage and place: s left to make that change, if no road is to wait too long
    ours: Bools  # False while its own program, or somebody else, has the light
    held: Bools  # by cell: whether it is kept red within the stage
    next_cycle: Floats | None = None  # under `Rules`: s until a new cycle may begin
    soonest: Floats | None = (
        None  # by light and place: s until that change may begin. Negative for a light without rings.
    )


@dataclass(frozen=True)
class Request:
    """What a controller wants. The signals grant it as soon as that is safe."""

    leave: Bools  # by light: end the green
    priority: Floats  # by stage: above 0 if somebody waits for it; the highest goes next
    ends: Floats | None = None  # by light: when it means to end the green, for SUMO to tell others
    greens: Floats | None = None  # by stage: a whole cycle's, if it has such a plan
    hold: Bools | None = None  # by cell: keep it red within its stages, for as long as the longest wait allows


def total(index: Ints, values: Floats | Bools, size: int = 0) -> Floats:
    """Sum `values` by index, into at least `size` bins."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def size_for(index: Ints) -> int:
    """The least length of an array that has all these places."""
    return len(np.bincount(index))


def first_rows(owner: Ints, count: int) -> Ints:
    """Where each owner's rows begin, and then where the last one's end. `owner` is in order."""
    return np.searchsorted(owner, np.arange(count + 1))


def join(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """All pairs of positions (i, j) with left[i] == right[j]."""
    order = np.argsort(right, kind="stable")
    low, high = np.searchsorted(right[order], left), np.searchsorted(right[order], left, side="right")
    i = np.repeat(np.arange(len(left)), high - low)
    return i, order[np.arange(len(i)) - np.repeat(np.cumsum(high - low) - high, high - low)]


def distinct(a: Ints, b: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct pairs of (a, b), and which of them each entry is."""
    size = int(b.max(initial=0)) + 1
    keys, which = np.unique(a * size + b, return_inverse=True)
    return keys // size, keys % size, which


def whole(seconds: Floats) -> Ints:
    """Rounded up."""
    return np.ceil(seconds - 1e-6).astype(np.int64)


def seconds_begun(now: float, since: float) -> int:
    """The whole seconds of the clock in that time. Plans and messages keep them, whatever the simulation's step."""
    return int(now + 1e-6) - int(now - since + 1e-6)
