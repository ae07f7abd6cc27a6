"""Decides which lights can be controlled, and under which limits."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from adapters.files.letters import rank
from adapters.sensing.roads import Junction
from adapters.signals.changes import Change, all_changes
from adapters.signals.clock import round_up, tick_of
from adapters.signals.crossings import walk_groups, with_walks_between_stages
from adapters.signals.groups import Group, Overlap, link_groups, within_groups
from adapters.signals.programs import Program
from adapters.signals.rings import Unreadable, read_rings
from adapters.signals.rules.lengths import refuse_contradictions
from adapters.signals.rules.limits import Limits, recalled
from adapters.signals.rules.order import Order, order_of
from adapters.signals.stages import Cycle, Stage, crosses, read_cycle
from controller.errors import GreensplitError

MAX_WAIT = 120.0  # s, or the program's cycle if that is longer
LONGEST_RED = 300.0  # s for a road where nobody seems to wait, in case its detector is dead
_LONGEST_WAIT = 240.0  # s. Some programs have cycles of hours, meant for switching by hand.

ALL_OFF = "switched off by tls.all-off"
ONE_STAGE = "its program has fewer than two stages, so there is no green to share"
METER = "a ramp meter, whose reds are there to limit the flow"
OFF = "switched off"
_ONE_CAR = 3.0  # s of green
_KINDS = ("static", "actuated", "delay_based", "NEMA")
NOT_CHOSEN = "not chosen in the settings"


@dataclass(frozen=True)
class Light:
    cycle: Cycle
    changes: list[dict[int, Change]]  # from each stage, to each that may follow it
    wait_limit: float  # s
    groups: tuple[Group, ...] = ()
    limits: Limits = field(default_factory=Limits)
    order: Order | None = None  # if the user has stated any rule
    skips: bool = False  # whether it may leave out stages for traffic
    overlaps: frozenset[Overlap] = frozenset()  # under NEMA

    @property
    def name(self) -> str:
        return self.cycle.program.light

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.cycle.stages


def obstacle(program: Program | None, junction: Junction) -> str | None:
    """Why no controller may touch this light while it runs this program, if that is so."""
    if "rail_crossing" in junction.kinds:
        return "a level crossing, which its trains switch"
    if any(kind.startswith("rail") for kind in junction.kinds):
        return "a rail signal"
    if program is None:
        return "it runs a program that was set through TraCI or a saved state, not by the scenario's files"
    if program.kind == "off" or program.name == "off":
        return OFF
    if program.kind not in _KINDS:
        return f"its program is of type '{program.kind}', whose rules greensplit cannot keep"
    if not program.phases or any(len(p.state) <= max(junction.indices, default=0) for p in program.phases):
        return "its program has fewer signals than the junction has links"
    if all(set(phase.state) <= set("oO") for phase in program.phases):
        return OFF
    if program.kind == "actuated" and (program.assignments or program.states("earlyTarget", "finalTarget")):
        return (
            "its program has switching rules of its own (earlyTarget, finalTarget or assignment), which would be lost"
        )
    if program.kind == "actuated" and program.computed_limits:
        return "its program computes a minDur or maxDur by a condition, which greensplit cannot follow"
    return None


def prepare(
    program: Program | None, junction: Junction, limits: Limits, skipping: bool = True, step: float = 0.0
) -> Light | str:
    """The light ready for control, or the reason to leave it alone. Clearances are rounded up to `step`."""
    if reason := obstacle(program, junction):
        return reason
    assert program
    if not limits.control:
        return NOT_CHOSEN
    limits = limits if skipping else limits.planned()
    skipping &= limits.skip_stages
    if program.kind == "NEMA":
        try:
            cycle, changes, groups, length, order, overlaps = read_rings(program, junction, step, skipping, limits)
        except Unreadable as error:
            return str(error)
    else:
        cycle = with_walks_between_stages(read_cycle(program, junction, step))
        changes, length = all_changes(cycle, skipping), sum(phase.duration for phase in program.phases)
        changes, overlaps = _in_turn(cycle, changes, limits), frozenset()
        walks = tuple(walk_groups(cycle, changes, limits))
        cycle = within_groups(cycle, walks, in_order=False)  # That settles the walks which last for one stage.
        groups = (*link_groups(cycle, changes), *(walk for walk in walks if walk.carried))
    if len({stage.state for stage in cycle.stages}) < 2:
        return ONE_STAGE
    if _is_meter(cycle):
        return METER
    if program.kind != "NEMA":  # There the limits are each phase's.
        cycle = replace(
            cycle, stages=tuple(_limited(s, limits.of(limits.stage, k)) for k, s in enumerate(cycle.stages))
        )
    cycle = within_groups(cycle, groups, in_order=not skipping)
    allowed = max(MAX_WAIT, min(length, cycle.length))
    shortest = sum(stage.minimum + stage.change_time for stage in cycle.lap)
    wait_limit = min(allowed, max(shortest, min(allowed, limits.max_wait or _LONGEST_WAIT)))
    if limits.stated:
        in_turn = order_of(cycle, limits)
        order = order if program.kind == "NEMA" else in_turn
        refuse_contradictions(program.light, _in_ticks(order if skipping else in_turn, step), limits, wait_limit)
    if shortest - min(stage.minimum for stage in cycle.lap) > max(allowed, cycle.length):
        return f"its minimum greens keep a road waiting for more than {allowed:g} s"
    return Light(cycle, changes, wait_limit, groups, limits, order if limits.stated else None, skipping, overlaps)


def _in_turn(cycle: Cycle, changes: list[dict[int, Change]], limits: Limits) -> list[dict[int, Change]]:
    """Without those that pass a stage on recall; or, in order, one that looks just like their goal."""
    order, stages = order_of(cycle, limits), cycle.stages

    def lawful(start: int, goal: int) -> bool:
        passed = order.passed(start, goal)
        twin = limits.ordered and any(stages[k].state == stages[goal].state for k in passed)
        return not twin and not passed & recalled(limits.stage)

    return [{goal: way for goal, way in ways.items() if lawful(start, goal)} for start, ways in enumerate(changes)]


def _in_ticks(order: Order, step: float) -> Order:
    """As a controller can time it."""
    tick = tick_of(step) if step else 1.0
    turns = (t._replace(minimum=round_up(t.minimum, tick), clearance=round_up(t.clearance, tick)) for t in order.turns)
    return replace(order, turns=tuple(turns))


def _is_meter(cycle: Cycle) -> bool:
    """No roads cross; and every green is for a car or two, or it stops one road, and not just to merge its lanes."""
    junction, lap = cycle.junction, cycle.lap
    stopped = {i for i in cycle.links if not all(rank(interval.state[i]) for interval in cycle.intervals())}
    if stopped & junction.walk_indices or cycle.program.kind == "NEMA":
        return False
    if any(crosses(junction, link) for link in stopped):
        return False
    if all(max(stage.minimum, stage.maximum if stage.capped else stage.duration) <= _ONE_CAR for stage in lap):
        return True
    roads = {link.source.rpartition("_")[0] for link in junction.links if link.index in stopped}
    merging = any(a in stopped and b in stopped for a, b in junction.foes)
    return len(roads) == 1 and not (merging and sum(stage.duration - stage.change_time for stage in lap) > 0)


def in_order(light: Light) -> Light:
    """The light as a fixed plan would run it."""
    lap = range(len(light.cycle.lap))
    groups = [replace(group, stages=group.stages.intersection(lap)) for group in light.groups]
    cycle = within_groups(replace(light.cycle, stages=light.cycle.lap), groups, in_order=True)
    return Light(cycle, [{cycle.after(k): cycle.stages[k].change} for k in lap], light.wait_limit)


def _limited(stage: Stage, limits: Limits) -> Stage:
    minimum, maximum = limits.tightened(stage.minimum, stage.maximum, stage.capped)
    return replace(stage, minimum=minimum, maximum=maximum)


def require_some(controlled: Collection[Light], left: Mapping[str, str]) -> None:
    """Refuse a scenario with nothing to control, unless its lights are meant to have no choice to make."""
    if controlled or {ALL_OFF, ONE_STAGE, METER} & set(left.values()):
        return
    if not left:
        raise GreensplitError("the network has no traffic lights. Add some with netconvert --tls.guess, or in netedit.")
    raise GreensplitError(
        f"no traffic light can be controlled: {reasons(left)}. Give one an ordinary program, and choose it."
    )


def reasons(left: Mapping[str, str]) -> str:
    """The lights left alone, grouped by cause."""
    groups = {reason: [name for name in left if left[name] == reason] for reason in dict.fromkeys(left.values())}
    return "; ".join(
        f"{', '.join(names[:5])}{f' and {len(names) - 5} more' if len(names) > 5 else ''} ({reason})"
        for reason, names in groups.items()
    )
