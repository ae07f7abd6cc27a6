"""All that is said to SUMO about one light.

What is shown is always a phase of a real program, with a real end. So `getNextSwitch` is true, a saved state goes on
safely, and a light that we stop attending to runs on by itself. That program is the light's own wherever it has the
phase. Otherwise it is `online`, the one name that a saved state may hold and that no WAUT overrules.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from adapters.process.connection import Sumo
from adapters.signals.changes import Change
from adapters.signals.clock import SLACK
from adapters.signals.programs import Phase, Program
from adapters.signals.stages import Cycle, Interval

ONLINE = "online"
_NO_LIMIT = 2147483.0  # s: SUMO's maxDur, where only a minDur is given
_MARK = "greensplit"  # the name of our `online` phases
_PRECISION = 0.01  # s
_KEPT = 200  # `online` programs


class Head:
    def __init__(self, sumo: Sumo, cycle: Cycle, private: bool) -> None:
        self._domain, self._name = sumo.trafficlight, cycle.program.light
        self._private = private  # whether nobody else can switch its program
        self.program = ""  # the one that we have put the light on
        self.state, self.until = "", -math.inf
        self._phase, self.gave_up_online = 0, False  # whether a script's state has replaced our `online` program
        self._loaded: dict[str, Sequence[Phase]] = {}  # by program: the phases that we have given SUMO
        self._retimed: Program | None = None
        self.follow(cycle)

    def follow(self, cycle: Cycle) -> None:
        self.restore()
        self._cycle, self._own = cycle, cycle.program.name
        self._greens = [stage.usual for stage in cycle.stages]
        self._listed: dict[tuple[Change, int], tuple[list[Phase], object]] = {}  # `online` programs, ready to send

    def show(self, way: Change, stage: int, now: float, until: float, shelter: int | None = None) -> None:
        """Show the first of `way`, which leads to `stage`; or that stage, if `way` is empty.

        While the light is off its own program, that waits in the stage `shelter`, where a saved state will go on.
        """
        if self.program and not self._private and self.active() != self.program:
            self.program = ""  # A user's controller has gone behind our back.
        goal = self._cycle.stages[stage]
        self.state, phase = (way[0].state, way[0].phase) if way else (goal.state, (goal.phases or [None])[-1])
        if phase is None:
            if shelter is not None and self.program == self._own:
                self._wait_in(shelter, sum(i.duration for i in way))
            self._list(way, stage)
            phase = 0
        else:
            self._select(self._own)
        self._phase, self.until = phase, -math.inf
        self._domain.setPhase(self._name, phase)
        self.hold(now, until)

    def shelter(self, stage: int, seconds: float) -> None:
        """For a longer stay on `online`: its own program is to wait in this stage for so long yet."""
        if self.program == ONLINE and self._cycle.stages[stage].phases:
            with self.on_its_own():
                self._wait_in(stage, seconds)

    def _wait_in(self, stage: int, seconds: float) -> None:
        if (waits := self._cycle.stages[stage]).phases:
            self._domain.setPhase(self._name, waits.phases[-1])
            self._domain.setPhaseDuration(self._name, seconds + max(waits.minimum, 1.0))

    def hold(self, now: float, until: float) -> None:
        if abs(until - self.until) > SLACK:
            self._domain.setPhaseDuration(self._name, float(until - now))
            self.until = until

    def publish(self, greens: Sequence[float], stage: int, now: float) -> None:
        """Make these the program's greens, during `stage`."""
        self._greens, until, program = list(greens), self.until, self._cycle.program
        self._listed.clear()
        times: dict[int, float] = {}
        for each, green in zip(self._cycle.stages, greens, strict=True):
            times |= {k: green * program.phases[k].duration / each.duration for k in each.phases}
        if times:
            phases = [
                Phase(p.state, times.get(k, program.as_clearance(p)), next=p.next, name=p.name)
                for k, p in enumerate(program.phases)
            ]
            self._push(self._own, phases, self._phase)
            self._retimed = program
        self.show((), stage, now, until)

    def restore(self, now: float | None = None) -> None:
        """Undo `publish`, unless somebody has edited the program since."""
        program, self._retimed = self._retimed, None
        if program and self.unedited(program.name):
            self.reload(program, now)
        elif program:
            del self._loaded[program.name]

    def reload(self, program: Program, now: float | None = None) -> None:
        """Give SUMO the program as its file has it. With `now`, the phase that it is in keeps its end."""
        active, until = self.active(), self._domain.getNextSwitch(self._name)
        phase = self._domain.getPhase(self._name) if active == program.name else 0
        self._push(program.name, program.phases, min(phase, len(program.phases) - 1))
        del self._loaded[program.name]
        if active != program.name:
            self.refresh()
        elif now is not None:
            self._domain.setPhaseDuration(self._name, float(max(0.0, until - now)))

    def refresh(self) -> None:
        """Drivers may obey another state than SUMO reports, after a load or a change to a program that is not on."""
        self._domain.setProgram(self._name, self.active())

    def give(self, program: str, phase: int | None = None) -> None:
        """Leave the light to one of its programs."""
        self._select(program)
        if phase is not None:
            self._domain.setPhase(self._name, phase)
        self.program = ""

    def make_off(self) -> None:
        """SUMO makes the program `off` when it is first named, and that switches the light, even from `online`."""
        active = self.active()
        self._domain.setProgram(self._name, "off")
        self._domain.setProgram(self._name, active)

    def peek(self) -> str:
        """What its own program, which runs on unseen, would show."""
        with self.on_its_own():
            return self.shown()

    @contextmanager
    def on_its_own(self) -> Iterator[None]:
        """Off `online` and back, between two steps, so that no driver sees it."""
        self._domain.setProgram(self._name, self._own)
        try:
            yield
        finally:
            self._domain.setProgram(self._name, ONLINE)

    def keep_set_state(self) -> bool:
        """If a script has set a state on our `online` program, make it last. SUMO replaces only the first phase."""
        if self.active() != ONLINE or (self.program == ONLINE and self.on_ours()):
            return False
        first, *others = self._online_phases()
        if first.name == _MARK or not any(phase.name == _MARK for phase in others):
            return False
        self._domain.setProgramLogic(self._name, self._logic(ONLINE, [Phase(first.state, _NO_LIMIT)], 0))
        self._domain.setPhaseDuration(self._name, _NO_LIMIT)
        self.gave_up_online = True
        return True

    def has_run_online(self) -> bool:
        """A loaded state leaves the `online` program in SUMO, and a whole load does not."""
        return bool(self._online_phases())

    def _online_phases(self) -> list[Any]:
        logics = self._domain.getAllProgramLogics(self._name)
        return [phase for logic in logics if logic.programID == ONLINE for phase in logic.phases]

    def active(self) -> str:
        return str(self._domain.getProgram(self._name))

    def on_ours(self) -> bool:
        """Whether the light is on an `online` program that we made, at whatever time."""
        return self.active() == ONLINE and self._domain.getPhaseName(self._name) == _MARK

    def shown(self) -> str:
        return str(self._domain.getRedYellowGreenState(self._name))

    def touched(self, now: float) -> bool:
        """Whether the light has been set by somebody else since we last set it or looked."""
        state, until = self.shown(), self._domain.getNextSwitch(self._name)
        natural = self.until + SLACK < now or (state == self.state and abs(until - self.until) < _PRECISION)
        self.state, self.until = state, until
        return not natural

    def unedited(self, name: str, program: Program | None = None) -> bool:
        """Whether SUMO's program of this name is what we gave it, or else as in its file."""
        program = program or (self._cycle.program if name == self._own else None)
        if (phases := self._loaded.get(name) or (program.phases if program else None)) is None:
            return False
        logic = next((logic for logic in self._domain.getAllProgramLogics(self._name) if logic.programID == name), None)
        if program and program.kind == "NEMA":
            return logic is not None
        return (
            logic is not None
            and len(logic.phases) == len(phases)
            and all(
                theirs.state == ours.state and abs(theirs.duration - ours.duration) < _PRECISION
                for theirs, ours in zip(logic.phases, phases, strict=True)
            )
        )

    def _select(self, program: str) -> None:
        if self.program == ONLINE != program:  # Left to itself, it would go on to other phases unseen.
            self._domain.setPhase(self._name, 0)
            self._domain.setPhaseDuration(self._name, _NO_LIMIT)
        if self.program != program:
            self._domain.setProgram(self._name, program)
            self.program = program

    def _list(self, way: Change, stage: int) -> None:
        """Put the light on an `online` program that runs `way` and then laps.

        It is always in its first phase, because SUMO cannot load a state whose phase a program no longer has.
        """
        if (key := (way, stage)) not in self._listed:
            cycle, order = self._cycle, self._cycle.onward(stage)
            intervals, starts = list(way), {}
            for k in order:
                starts[k] = len(intervals)
                intervals += [Interval(cycle.stages[k].state, self._greens[k]), *cycle.stages[k].change]
            phases = [Phase(interval.state, interval.duration, name=_MARK) for interval in intervals]
            phases[-1] = replace(phases[-1], next=(starts[cycle.after(order[-1])],))
            if len(self._listed) >= _KEPT:
                self._listed.clear()
            self._listed[key] = phases, self._logic(ONLINE, phases, 0)
        self._loaded[ONLINE], logic = self._listed[key]
        self._domain.setProgramLogic(self._name, logic)
        self._select(ONLINE)

    def _push(self, name: str, phases: Sequence[Phase], index: int) -> None:
        self._domain.setProgramLogic(self._name, self._logic(name, phases, index))
        self._loaded[name] = phases

    def _logic(self, name: str, phases: Sequence[Phase], index: int) -> object:
        def limits(phase: Phase) -> tuple[float, float]:
            if phase.minimum is None:
                return phase.duration, phase.duration if phase.maximum is None else phase.maximum
            return phase.minimum, _NO_LIMIT if phase.maximum is None else phase.maximum

        made = [self._domain.Phase(float(p.duration), p.state, *map(float, limits(p)), p.next, p.name) for p in phases]
        return self._domain.Logic(name, 0, index, made)
