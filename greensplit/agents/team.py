"""The agents' lights in a running simulation: when they decide, what they see, and what they ask for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from adapters.signals.cabinet.driver import Signals
from adapters.signals.clock import SLACK, round_up
from controller.arrays import Bools
from controller.errors import GreensplitError
from controller.network import Request, Showing
from greensplit.agents.actors import Actor, check_lights, stage_number
from greensplit.agents.observations import NAMED, NamedObservation, afresh, observed
from greensplit.views import LightView, Snapshot, Viewer


class Spaces(NamedTuple):
    """Of one light."""

    actions: int
    shape: tuple[int, ...]  # of its observation


@dataclass(frozen=True, eq=False)
class Trained:
    """A controller that shows its policy just what an environment did, and as often."""

    lights: Mapping[str, Spaces]
    every: float  # s
    observation: str | Callable[[LightView], Any]
    estimates: bool  # whether the environment kept them
    reads_views: bool  # whether its reward did
    others: object  # the controller of the remaining lights
    actor: Actor | None = None  # None in the environment itself

    @property
    def beside(self) -> str:
        """The name of whatever runs the remaining lights, unless that is the user's own, or their own programs."""
        if isinstance(self.others, Trained):
            return self.others.beside
        return self.others if isinstance(self.others, str) and self.others != "native" else ""

    def reads(self, part: str) -> bool:
        """Whether that part of the named observations has to be measured. A function may read anything."""
        return self.reads_views or not isinstance(self.observation, str) or part in NAMED[self.observation]

    def choose(self, light: LightView) -> int:
        """Runs, studies and the plugin know such a controller, and do not call this."""
        raise GreensplitError(
            "a trained controller needs its own detectors and its own clock, so it cannot answer from a view. "
            "Give it to run, compare or Plugin as it is, and put any rules of your own in its policy."
        )


class Outlook(NamedTuple):
    """What the agents decide on. The dicts are by light."""

    snapshot: Snapshot
    observations: dict[str, np.ndarray]
    choices: Bools  # by light and place


class Team:
    def __init__(self, trained: Trained, tick: float) -> None:
        self._trained, self._every = trained, round_up(trained.every, tick)
        self._observation, self._states = afresh(trained.observation), dict[str, Any]()
        self.next_decision = -np.inf
        self.outlook: Outlook | None = None  # from observing until acting
        self._answer: dict[str, int] | None = None

    def fit(self, viewer: Viewer, signals: Signals) -> None:
        """To the programs that the lights now run."""
        lights, spaces = viewer.network.lights, self._trained.lights
        self._viewer, self._signals = viewer, signals
        self.numbers = {name: number for number, name in enumerate(lights.names) if name in spaces}
        self.lights = np.isin(lights.names, list(spaces))
        self._counts = np.bincount(lights.light)
        self._named, widths = None, [spaces[name].actions for name in self.numbers]
        self._widest = max(lights.changes.shape[1], *widths)
        shapes = [spaces[name].shape for name in self.numbers]
        if isinstance(self._observation, str):
            self._named = NamedObservation(self._observation, viewer, list(self.numbers.values()), widths)
            shapes = [low.shape for low, _ in self._named.bounds()]
        for (name, number), shape in zip(self.numbers.items(), shapes, strict=True):
            if self._counts[number] > spaces[name].actions or shape != spaces[name].shape:
                raise GreensplitError(
                    f"light '{name}' has other stages or lanes here than in the policy's environment. "
                    "Make the controller from an environment of this scenario and these settings."
                )

    def due(self, now: float) -> bool:
        return now + SLACK >= self.next_decision

    def look(self, snapshot: Snapshot, waiting: Bools | None, pressed: Bools) -> Outlook:
        """`waiting` is by stage."""
        now, spaces, function = snapshot.showing.time, self._trained.lights, self._observation
        choices = self._signals.choices(now, waiting, pressed)
        if isinstance(function, str):
            assert self._named
            arrays = self._named(snapshot, choices)
        else:
            arrays = [observed(function, snapshot.light(k), spaces[name].shape) for name, k in self.numbers.items()]
        self.next_decision = now + self._every
        self.outlook = Outlook(snapshot, dict(zip(self.numbers, arrays, strict=True)), choices)
        return self.outlook

    def infos(self, outlook: Outlook) -> dict[str, dict[str, Any]]:
        masks, now = np.zeros((len(outlook.choices), self._widest), dtype=np.int8), outlook.snapshot.showing.time
        masks[:, : outlook.choices.shape[1]], spaces = outlook.choices, self._trained.lights
        return {
            name: {"action_mask": masks[k, : spaces[name].actions], "time": now} for name, k in self.numbers.items()
        }

    def answer(self, actions: Any) -> None:
        check_lights(actions, spaces := self._trained.lights, "an action")
        self._answer = {name: stage_number(actions[name], name, own.actions) for name, own in spaces.items()}

    def request(self, showing: Showing, waiting: Bools | None, others: Request | None) -> Request:
        """The agents' wishes, in among those for the other lights. A stage that cannot be had now is not asked for."""
        lights, outlook = self._viewer.network.lights, self.outlook
        leave, priority = np.zeros(len(self.lights), dtype=bool), np.zeros(len(lights.light))
        if waiting is not None:  # Should a limit end the green, the next stage where somebody waits follows.
            ahead = (np.arange(len(waiting)) - showing.stage[lights.light]) % self._counts[lights.light]
            priority = waiting / (1.0 + ahead)
        if outlook and (actor := self._trained.actor):
            self.answer(actor.act(outlook.observations, self.infos(outlook), self._states))
        if outlook and self._answer:
            possible, shown, first = outlook.choices.tolist(), showing.stage.tolist(), lights.first.tolist()
            for name, place in self._answer.items():
                number = self.numbers[name]
                if (stage := first[number] + place) != shown[number] and any(possible[number][place : place + 1]):
                    leave[number], priority[stage] = True, 2.0
        self.outlook = self._answer = None
        ours = Request(leave, priority, np.full(len(leave), self.next_decision))
        return self._among(ours, others, showing.time) if others else ours

    def hidden(self, showing: Showing) -> Showing:
        """To the other lights' controller, the agents' lights are as borrowed ones."""
        return replace(showing, ours=showing.ours & ~self.lights, green=showing.green & ~self.lights)

    def _among(self, ours: Request, others: Request, now: float) -> Request:
        network = self._viewer.network
        stages, cells = self.lights[network.lights.light], self.lights[network.cell_light]
        return Request(
            np.where(self.lights, ours.leave, others.leave),
            np.where(stages, ours.priority, others.priority),
            np.where(self.lights, self.next_decision, now if others.ends is None else others.ends),
            None if others.greens is None else others.greens * ~stages,
            None if others.hold is None else others.hold & ~cells,
        )
