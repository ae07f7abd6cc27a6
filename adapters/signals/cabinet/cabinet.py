"""One light's life cycle: waiting, ours, or somebody else's. `handback` runs the fourth state on top of these."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from adapters.audit.terms import Tenure
from adapters.files.letters import YELLOW, rank
from adapters.files.wauts import Waut
from adapters.process.connection import Sumo
from adapters.signals.cabinet.gate import Gate
from adapters.signals.cabinet.head import ONLINE, Head
from adapters.signals.cabinet.overlaps import overlaid, ring_clock
from adapters.signals.changes import Change, clearances, off_program, settling, way_in, way_out
from adapters.signals.clock import SLACK, round_up, tick_of
from adapters.signals.guard import Guard
from adapters.signals.holds import showing
from adapters.signals.lights import Light
from adapters.signals.programs import Program
from adapters.signals.stages import Interval
from controller.arrays import Floats

QUIET = 60.0  # s for which a light must run one of its programs untouched, before we take it back
_LONGEST_STRIDE = 10.0  # s. Called less often than this, we let the program run on between calls.


class Life(Enum):
    WAITING = auto()  # for its program to reach a stage, or for its WAUT to choose one that can be controlled
    OURS = auto()
    FOREIGN = auto()


@dataclass(frozen=True)
class Repertoire:
    """What the scenario's files say of one light."""

    programs: dict[str, Program]
    prepared: Callable[[str], Light | str]  # by a program's name: the light under it, or why it is left alone
    waut: Waut


class Cabinet:
    def __init__(
        self, sumo: Sumo, light: Light, repertoire: Repertoire, begin: float, step: float, guest: bool, private: bool
    ) -> None:
        self._sumo, self._repertoire, self._begin, self._step = sumo, repertoire, begin, step
        self.wary = guest or bool(repertoire.waut.programs)  # whether others may set the light too
        self.light, self.head, self.tick = light, Head(sumo, light.cycle, private and not self.wary), tick_of(step)
        self.guard = Guard(light, step, self.tick)
        self.gate, self.rings = Gate(self.guard), ring_clock(self.guard, self.tick)
        self.life, self.lent, self.tenures = Life.WAITING, False, list[Tenure]()
        self.stride = step  # s until we are next called
        self.stage = self.previous = 0
        self.green, self.since, self.due = False, 0.0, math.inf
        self.hung_until = -math.inf  # SUMO's NEMA controller, after a rewind
        now, active = sumo.simulation.getTime(), self.head.active()
        self.switch = repertoire.waut.next_switch(now - SLACK)  # One that is due now comes with the next step.
        self.scheduled = (
            active if active in (*repertoire.programs, "off") else repertoire.waut.current(now) or self._own
        )
        self._was_on = ""
        self._way: Change = ()
        self._starting: list[int] = []
        self._looked: float | None = None
        self._touched = self._left = self._appeared = -math.inf

    @property
    def _own(self) -> str:
        return self.light.cycle.program.name

    @property
    def idle_reason(self) -> str | None:
        """Why the light is not ours, unless it only waits for a stage."""
        if self.life is Life.FOREIGN or self.lent:
            return "borrowed" if self.lent else "set by another script or client"
        if self.scheduled != self._own:
            return f"its WAUT has it on program '{self.scheduled}': {self._repertoire.prepared(self.scheduled)}"
        return None

    def called_every(self, seconds: float) -> None:
        """We are called only so often, so each interval has to last until a call."""
        self.stride = max(self._step, min(seconds, _LONGEST_STRIDE))

    def watch(self, now: float) -> None:
        """Notice what others have done to the light."""
        head, overdue = self.head, self.head.until + SLACK < now
        if (self.life is not Life.OURS or head.program == ONLINE) and head.keep_set_state():
            self._drop(Life.FOREIGN, now)
        elif self.life is Life.OURS:
            if overdue and head.active() == head.program and head.unedited(head.program):
                self._drop(Life.WAITING, now)  # We were not called in time, and its program went on.
            elif head.touched(now) or overdue or head.active() != head.program:  # Another may show just the same.
                self._drop(Life.FOREIGN, now)
        elif self.life is Life.WAITING:
            if head.active() != self.scheduled and not head.on_ours():
                self._drop(Life.FOREIGN, now)
        elif head.touched(now) | (self._was_on != (active := head.active())):
            self._touched, self._was_on = now, active
        elif not self.lent and now >= self._touched + QUIET:
            if light := self._known():
                self._adopt(light)
            if light or head.on_ours():
                self.life = Life.WAITING

    def advance(self, now: float) -> None:
        """Follow the WAUT, take the light over at a stage, and move on an interval that has run its time."""
        if self.wary:
            self.watch(now)
        if self.switch[0] < now + max(self.tick, self.stride) - SLACK:
            self._follow_waut(now)
        if self.life is Life.WAITING and self.lent and not self.head.on_ours():
            self.step_aside(now)
        elif self.life is Life.WAITING and self.scheduled == self._own:
            self._take_over(now)
        elif self.life is Life.WAITING and self.head.on_ours():
            self._cross(now, self.head.shown(), None, self.scheduled)
        elif self.life is Life.OURS and self.due <= now + SLACK and self.green:
            self._show_held(now)
        elif self.life is Life.OURS and self.due <= now + SLACK:
            self._way = self._way[1:]
            self._show(now)

    def leave(self, goal: int, now: float) -> None:
        rest, self._way = self._rest_of_change(now) if self._way else (), self.guard.leave(self.stage, goal, now)
        state = self.light.stages[self.stage].state
        self._starting = [i for i in self.light.cycle.links if rank(state[i]) > rank(rest[0].state[i])] if rest else []
        if rest:
            self._way = overlaid(rest, state, self._way)
        elif self.gate.held or self.gate.wanted:
            turn = self.guard.least_turn(self.stage, goal)
            if self.gate.held:
                self.head.shelter(self.stage, turn)
                self.tenures[-1].holds.append(now)
            self._way = self.gate.through(self.stage, goal, self._way, now + turn)
        self.previous, self.stage, self.since = self.stage, goal, now
        self._show(now)

    @property
    def may_overlap(self) -> bool:
        return not self.gate.held and self.stride <= self.tick + SLACK

    @property
    def yet_to_start(self) -> frozenset[int]:
        """The links of the stage just left that are still red, because its change was overlapped."""
        return frozenset(i for i in self._starting if not self.green and not rank(self.head.state[i]))

    def soonest_by_rings(self, now: float) -> Floats:
        """By stage chosen."""
        assert self.rings
        if self.green:
            return self.rings.soonest(self.stage, self.since + 2 * SLACK)
        return self.rings.during(self.previous, self.stage, self.since, now, self.may_overlap)

    def end_early(self, now: float, latest: float) -> None:
        """The groups that the gate wants red, once every minimum green has passed."""
        least = max(self.soonest_end(), self.guard.groups.soonest(self.stage).max())
        if now + SLACK >= least and self.gate.end_early(self.stage, now, latest):
            self._show_held(now)

    def stop_holding(self, now: float) -> bool:
        """One step toward a stage with no group held. Returns whether any still is."""
        self.gate.wanted = frozenset()
        if self.gate.held and self.green:
            if now + SLACK >= self.soonest_end():
                self.leave(self.light.cycle.after(self.stage), now)
                return True
            self.promise(now, self.soonest_end())
        return bool(self.gate.held)

    def soonest_end(self) -> float:
        """Of this green, if the program's next stage follows."""
        cycle, stage = self.light.cycle, self.stage
        least = max(self.since + cycle.stages[stage].minimum, self.gate.yellow_until)
        return max(least, self.guard.groups.soonest(stage)[cycle.after(stage)])

    def in_time(self, goal: int, end: float) -> tuple[int, float]:
        """That change at that time, or else the program's own, so that nobody waits too long."""
        if end + self.tick <= (deadline := self.guard.deadlines(self.stage)[goal]):
            return goal, end
        return self.light.cycle.after(self.stage), max(self.soonest_end(), min(end, deadline - self.tick))

    def promise(self, now: float, until: float) -> None:
        """Tell SUMO when the green is to end. It lasts at least until we next decide."""
        if now + SLACK >= self.gate.yellow_until:
            seconds = round_up(max(until - now, self.tick), self.stride)
            if self.gate.held:
                self.head.shelter(self.stage, seconds)
            self.head.hold(now, now + seconds)

    def publish(self, greens: Sequence[float], now: float) -> None:
        if not self._edited(now):
            self.head.publish(greens, self.stage, now)

    def let_run(self, now: float) -> None:
        """Let SUMO make the change that is listed or under way. We take the light up again at its next stage."""
        if self.life is Life.OURS:
            self._drop(Life.WAITING, now)

    def lend(self, now: float) -> None:
        """A light on `online` stays ours until `hand_over` has brought it to its own program."""
        self.lent = True
        if self.life is not Life.FOREIGN and not self.head.on_ours():
            self.step_aside(now)

    def step_aside(self, now: float) -> None:
        self._drop(Life.FOREIGN, now)

    def take_back(self, now: float) -> None:
        """From whatever it shows."""
        self.lent = False
        if self._edited(now):
            state, known = self.head.shown(), self._known()
            self._cross(now, state, None, known.cycle.program.name if known else self.scheduled)

    def reclaim(self) -> None:
        """For the hand-back: nobody else would ever take the light off a program that we made."""
        if self.life is Life.FOREIGN and self.head.on_ours():
            self.life = Life.WAITING
        self.lent &= self.life is Life.FOREIGN

    def abandon(self, now: float) -> None:
        """Another simulation, or another moment of this one, has been loaded. Its programs have the word."""
        if self.head.on_ours() or (self.head.gave_up_online and self.head.active() == ONLINE):
            self.head.program = ONLINE
            self.head.give(self.scheduled)
        self.head.restore(now)
        self.head.refresh()

    def may_hang(self) -> bool:
        """After the clock has gone back: whether that was a loaded state, under a NEMA controller."""
        return self.light.cycle.program.kind == "NEMA" and self.head.has_run_online()

    def after_load(self, now: float) -> None:
        """Its green counts as new. SUMO 1.28 and 1.29 differ on the age of a loaded phase, and neither saw `online`."""
        self._looked = now

    def _known(self) -> Light | None:
        """The light under the program that it is on, if that is as the files have it, and can be controlled."""
        program = self._repertoire.programs.get(self.head.active())
        light = self._repertoire.prepared(program.name) if program else None
        return light if isinstance(light, Light) and program and self.head.unedited(program.name, program) else None

    def _adopt(self, light: Light) -> None:
        self.scheduled = light.cycle.program.name
        if light is not self.light:
            self.light, self.guard = light, Guard(light, self._step, self.tick)
            self.gate, self.stage, self.previous = Gate(self.guard), 0, 0
            self.rings = ring_clock(self.guard, self.tick)
            self.head.follow(light.cycle)

    def _drop(self, life: Life, now: float) -> None:
        if self.life is Life.OURS:
            self.tenures[-1].end = now
        self.gate.open()
        self._left = now if life is Life.WAITING else -math.inf
        self.life, self.green, self.due, self._touched, self._looked = life, False, math.inf, now, now
        if life is Life.FOREIGN:
            self.head.program = ""
            self.head.restore(now)
            self.head.touched(now)
            self._was_on = self.head.active()

    def _own_up(self, now: float, stage: int, since: float, reds: dict[int, float]) -> None:
        self.guard.take_over(stage, since, self._begin)
        self.guard.recall(reds, stage)
        self.gate.open()
        if self.life is not Life.OURS:
            self.tenures.append(Tenure(now))
            self._appeared = now
        self.life, self.stage, self.previous, self._starting = Life.OURS, stage, stage, []

    def _take_over(self, now: float) -> None:
        """Only during a stage, so that the program finishes any change that it has begun."""
        domain, name, stages, looked = self._sumo.trafficlight, self.light.name, self.light.stages, self._looked
        self._looked, active = now, self.head.active()
        if active != self._own and not self.head.on_ours():
            return
        if active == ONLINE or self.light.cycle.program.kind == "NEMA":
            state, spent = self.head.shown(), domain.getSpentDuration(name) if active == ONLINE else 0.0
            since = min(now, max(now if looked is None else looked, now - spent))
            stage = next((k for k, each in enumerate(stages) if each.state == state), None)
        else:
            phase, program = domain.getPhase(name), self.light.cycle.program
            if (stage := next((k for k, each in enumerate(stages) if phase in each.phases), None)) is not None:
                earlier = [program.phases[k] for k in stages[stage].phases[: stages[stage].phases.index(phase)]]
                before = sum(min(p.duration, p.minimum or p.duration) for p in earlier)
                # SUMO rounds phases to steps, so they may have been shorter than written.
                before = max(0.0, before - self._step) if looked is None else before
                since = min(now, max(self._begin, looked or self._begin, now - domain.getSpentDuration(name) - before))
        if stage is None and active != ONLINE and now < self.hung_until:  # It would stay in this yellow.
            self._cross(now, self.head.shown(), None, self._own)
        elif stage is not None:
            self.head.program = active
            self._own_up(now, stage, since, self.guard.reds if now < self._left + QUIET else {})
            self._way = ()
            self._show(now)
            self.since = self._appeared = since
            self.promise(now, since + stages[stage].minimum)

    def _edited(self, now: float) -> bool:
        """An edit of its own program can leave the signals as they were, so it is sought before each step."""
        if self.wary and self.head.program == self._own and not self.head.unedited(self._own):
            self._drop(Life.FOREIGN, now)
        return self.life is Life.FOREIGN

    def _show(self, now: float) -> None:
        """The first of the way ahead, or else the stage that it led to."""
        head, way = self.head, self._way
        if self._edited(now):
            return
        if not way and self.scheduled != self._own:
            program = self._repertoire.programs.get(self.scheduled)
            steady = [k for k, p in enumerate(program.phases if program else ()) if not set(p.state) & set(YELLOW)]
            head.give(self.scheduled, steady[0] if steady and program and program.kind != "NEMA" else None)
            self._drop(Life.WAITING, now)
        elif self.gate.held:
            self._show_held(now)
            self._appeared, self.since = now, self.since if way else now
        else:
            seconds = way[0].duration if way else max(self.tick, self.light.stages[self.stage].minimum)
            before = head.state
            head.show(way, self.stage, now, now + round_up(seconds, self.stride), self.previous)
            self.green, self.due = not way, now + seconds if way else math.inf
            self._appeared = self._appeared if head.state == before else now
            self.since = self.since if way else self._appeared

    def _show_held(self, now: float) -> None:
        """Left to itself, the light would serve the stage as held, and then go on through its program."""
        if not self._edited(now):
            stage = self.light.stages[self.stage]
            way = (*self._way, *self.gate.green(self.stage, now, max(self.tick, stage.minimum)))
            until, shelter = now + way[0].duration, self.previous if self._way else self.stage
            self.head.shelter(shelter, sum(interval.duration for interval in way))
            self.head.show(
                way, self.light.cycle.after(self.stage), now, now + round_up(until - now, self.stride), shelter
            )
            self.tenures[-1].holds.append(now)
            self.green = not self._way
            self.due = until if self._way or now + SLACK < self.gate.yellow_until else math.inf

    def _follow_waut(self, now: float) -> None:
        """SUMO would jump to the new program at once, so the light goes `online` just before, and across safely."""
        if self.life is not Life.FOREIGN and "off" in self._repertoire.waut.programs:
            self.head.make_off()
        name, latest = self.switch[1], now + max(self.tick, self.stride) - SLACK
        while (switch := self._repertoire.waut.next_switch(self.switch[0]))[0] < latest:
            self.switch, name = switch, switch[1]
        self.switch = switch
        idle = self.life is Life.WAITING and self.scheduled != self._own
        if self.life is Life.FOREIGN or (idle and not isinstance(self._repertoire.prepared(name), Light)):
            self.scheduled = name
        else:  # Even for the same program: a switch by GSP or Stretch would stay pending.
            self._cross(now, self.head.shown(), self._rest_of_turn(now) if self.life is Life.OURS else None, name)

    def _rest_of_change(self, now: float) -> Change:
        return (Interval(self.head.state, self.due - now), *self._way[1:]) if self.due < math.inf else ()

    def _rest_of_turn(self, now: float) -> Change:
        """What is left of the change under way, and of the minimum green after it."""
        way = self._rest_of_change(now)
        if self.scheduled != self._own:
            return way
        stage, start = self.light.stages[self.stage], now + sum(interval.duration for interval in way)
        end = max((self.since if self.green else start) + stage.minimum, self.guard.groups.soonest(self.stage).max())
        end = max(end, self.gate.cleared)
        return (*way, Interval(showing(stage.state, self.gate.held), max(end - start, self.tick, self.stride)))

    def _cross(self, now: float, state: str, rest: Change | None, name: str) -> None:
        """Bring the light to the program `name`. `rest` is what it has to show first, if we know."""
        old, reds = self.light, self.guard.reds if self.life is Life.OURS else {}
        if isinstance(new := self._repertoire.prepared(name), Light):
            self._adopt(new)
        self.scheduled, cycle = name, self.light.cycle
        times, size = clearances(cycle, old.cycle), len(cycle.stages[0].state)
        state = state[:size].ljust(size, "r")
        rest = off_program(settling(cycle, state, times) if rest is None else rest, size)
        rest = tuple(interval for interval in rest if interval.duration > SLACK) or (Interval("r" * size, self.tick),)
        way, stage = (
            way_in(cycle, rest[-1].state, times) if new is self.light else (way_out(cycle, rest[-1].state, times), 0)
        )
        self._way = (*rest, *way)
        self._own_up(now, stage, now + sum(round_up(i.duration, self._step) for i in self._way), reds)
        self.head.program, self.since = "", now
        self._show(now)
        if cycle.program.kind != "NEMA" and not self.head.unedited(self._own):
            self.head.reload(cycle.program)
