"""Control from inside a user's own TraCI or libsumo loop."""

import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from adapters.files import staging
from adapters.files.scenario import default_names, load
from adapters.process import install
from adapters.process.connection import Sumo, is_sumo_error
from adapters.signals.cabinet.cabinet import Cabinet, Life
from adapters.signals.cabinet.handback import Handback
from adapters.signals.cabinet.loan import NemaRelay
from adapters.signals.clock import SLACK, round_up
from adapters.signals.lights import reasons, require_some
from controller.errors import GreensplitError, warn
from greensplit.arguments import as_list, as_options, as_path
from greensplit.runs import catalogue
from greensplit.runs.loop import Loop
from greensplit.runs.setup import Roster, Setup, require_agents
from greensplit.runs.unheeded import warn_of_unheeded
from greensplit.settings import Config, read_settings
from greensplit.settings.keys import suggestion

_LONGEST_GAP = 120.0  # s between two steps, after which we start afresh
_IDS = "a list of lights' IDs"


class Plugin:
    """Start SUMO with `command()`, call `attach`, then `step` after each simulation step.

    `controller` is a name, or an object with a `choose` method. `lights` limits control to those IDs.
    """

    def __init__(
        self,
        scenario: str | Path,
        *,
        controller: object = catalogue.DEFAULT,
        config: Config = None,
        lights: Sequence[str] | None = None,
        sumo_options: Sequence[str] = (),
    ) -> None:
        self._settings = read_settings(config).only(None if lights is None else as_list("lights", lights, _IDS))
        _refuse_rivals(roster := Roster(controller, self._settings))
        warn_of_unheeded(self._settings, [controller])
        loaded = load(as_path("scenario", scenario), as_options(sumo_options))
        self._site = roster.read_site(loaded)
        self._limits = self._settings.limits(self._site.roads.junctions)
        if roster.programmed:  # The other lights need no detectors.
            self._settings = self._settings.only(roster.agents & set(self._site.candidates(self._limits)))
            self._limits = self._settings.limits(self._site.roads.junctions)
        repertoires = Roster(controller, self._settings).repertoires(self._site)
        self._setup = Setup(self._site, repertoires, controller, self._settings)
        self._setup.roster.sparse = False  # Only the whole loop can follow all that a script may do.
        self._folder = tempfile.TemporaryDirectory(prefix="greensplit-", ignore_cleanup_errors=True)
        self._detectors: Path | None = None
        self._sumo: Sumo = None
        self._every: float | None = None
        self._time = self._step = self._gap = 0.0
        self._loop: Loop | None = None
        self._handbacks: list[Handback] = []
        self._relay: NemaRelay | None = None
        self._hung: dict[str, float] = {}  # by NEMA light: until when SUMO's controller hangs
        self._left: dict[str, str] = {}
        self.notices: dict[str, list[str]] = {}  # after `attach`: what to know about the programs of controlled lights

    @property
    def left_alone(self) -> dict[str, str]:
        """After `attach`: the reason for each light that is not controlled just now."""
        cabinets = self._loop.cabinets if self._loop else {}
        return self._left | {name: reason for name, cabinet in cabinets.items() if (reason := cabinet.idle_reason)}

    @property
    def faulty_detectors(self) -> list[str]:
        """Those that have seemed silent or stuck since `attach`."""
        return self._loop.faulty_detectors() if self._loop else []

    def write_detectors(self, path: str | Path) -> Path:
        """Write the additional file that a SUMO started in some other way has to load."""
        if Path(path).resolve() in {file.resolve() for file in self._site.scenario.inputs}:
            raise GreensplitError(f"{path} is one of the scenario's own files. Choose another name.")
        loops_alone = self._settings.loops_alone
        return self._site.write_detectors(self._limits, Path(path), loops_alone=loops_alone, exit_links=True)

    def command(self, *, gui: bool = False) -> list[str]:
        """What to give `traci.start` or `libsumo.start`: the scenario, with the detectors added."""
        install.share_home()
        folder = Path(self._folder.name) / "sumo"
        folder.mkdir(exist_ok=True)
        own = self._setup.controller not in catalogue.CLOSED_LOOP  # A user's controller reads no exit links.
        write = partial(self._setup.roster.write_detectors, self._site) if own else self.write_detectors
        detectors = self._detectors = self._detectors or write(folder / "detectors.add.xml")
        # The caller may add --save-state.times, and our folder does not last.
        options = default_names(self._site.scenario.path) | self._site.scenario.options
        config = staging.write_config(staging.with_files(options, [], [detectors]), folder / "run.sumocfg")
        return [install.binary("sumo-gui" if gui else "sumo"), "-c", str(config)]

    def attach(self, sumo: Sumo, *, every: float | None = None) -> None:
        """Take control through `sumo`: the traci or libsumo module, or a TraCI connection.

        If `step` will be called less often than each simulation step, give the seconds between calls as `every`.
        """
        if self._loop and self._still_running():
            raise GreensplitError("the plugin is already attached. Call detach() first.")
        install.supported(sumo.getVersion()[1], "the running simulation")
        self._relay_for([])
        self._sumo, self._every, self._handbacks, self._relay = sumo, every, [], NemaRelay(sumo)
        self._start(sumo.simulation.getTime())
        self._warn_of_foreign()

    def step(self) -> None:
        """Read the detectors and set the signals. It never advances the simulation."""
        if not self._loop:
            return
        now = self._sumo.simulation.getTime()
        if self._was_loaded(now):
            self._abandon(now)
            self._start(now, loaded=True)
            return
        if now > self._time + max(_LONGEST_GAP, 2 * self._step):  # The lights have run on, and our estimates are void.
            for cabinet in self._loop.cabinets.values():
                cabinet.head.restore(now)
            lent = [name for name, cabinet in self._loop.cabinets.items() if cabinet.lent]
            self._start(now, lent)
            return
        if now > self._time:
            for cabinet in self._loop.cabinets.values():
                cabinet.called_every(min(now - self._time, self._gap))  # One late call means nothing.
            self._gap, self._time = now - self._time, now
        self._loop.step(now)
        self._relay_for([each for each in self._loop.cabinets.values() if each.lent and each.life is not Life.FOREIGN])

    def borrow(self, light: str) -> None:
        """Leave this light to the caller. Until it is set, it runs on through its program."""
        self._cabinet(light).lend(self._time)
        self.step()

    def give_back(self, light: str) -> None:
        """Take this light back, safely, from whatever it shows."""
        self._cabinet(light).take_back(self._time)
        self.step()

    def detach(self) -> None:
        """Hand the lights back. As the simulation goes on, each returns safely to its program and its offset."""
        if self._rewound_under_nema():
            self.step()
        if not (loop := self._loop):
            return
        self._relay_for([])
        if self._still_running():
            for cabinet in loop.cabinets.values():
                cabinet.watch(self._sumo.simulation.getTime())
                self._handbacks.append(Handback(self._sumo, cabinet, self._site.scenario.begin))
            loop.detectors.counters.close()
        self._loop = None

    @property
    def handing_back(self) -> bool:
        """Whether, after `detach`, any light has yet to reach its program and offset."""
        return any(handback.running for handback in self._handbacks)

    def _start(self, now: float, lent: Sequence[str] = (), loaded: bool = False) -> None:
        sumo, repertoires, self._loop = self._sumo, self._setup.repertoires, None
        lights, self._left = self._site.survey(sumo, repertoires)
        require_agents(self._setup.roster.agents, lights, self._left)
        require_some(lights, self._left)
        self.notices = self._site.notices(lights, repertoires)
        self._relay_for([])
        before, self._time = self._time, now
        self._step = round_up(self._every or SLACK * 10, sumo.simulation.getDeltaT())
        if lights:
            self._loop = Loop(sumo, self._setup, lights, now, self._step, guest=True)
            Handback.stop(sumo, self._loop.cabinets)
            for name, cabinet in self._loop.cabinets.items():
                if loaded:
                    cabinet.after_load(now)
                until = max(self._hung.get(name, now), before)
                cabinet.hung_until = self._hung[name] = until if until > now and cabinet.may_hang() else now
            for name in self._loop.cabinets.keys() & lent:
                self._loop.cabinets[name].lend(now)
            self._loop.step(now)

    def _warn_of_foreign(self) -> None:
        cabinets = self._loop.cabinets if self._loop else {}
        if foreign := [name for name, cabinet in cabinets.items() if cabinet.life is Life.FOREIGN]:
            warn(
                f"greensplit controls {'no light' if len(foreign) == len(cabinets) else 'only some lights'}: it leaves "
                f"alone {reasons(dict.fromkeys(foreign, 'set by another script or client'))}. sumo-rl sets every light "
                "in its ts_ids at each reset. Take greensplit's lights out of those, or call give_back(light) for a "
                "light that the script will not set again."
            )

    def _relay_for(self, cabinets: list[Cabinet]) -> None:
        if self._relay:
            self._relay.serve(cabinets)

    def _was_loaded(self, now: float) -> bool:
        assert self._loop
        return now < self._time or self._loop.detectors.counters.reloaded

    def _rewound_under_nema(self) -> bool:
        """Such a light cannot just be left to its program."""
        try:
            rewound = self._loop and self._sumo.simulation.getTime() < self._time
            return bool(rewound and self._loop and any(each.may_hang() for each in self._loop.cabinets.values()))
        except Exception as error:
            if not is_sumo_error(error):
                raise
            return False

    def _abandon(self, now: float) -> None:
        assert self._loop
        for cabinet in self._loop.cabinets.values():
            cabinet.abandon(now)

    def _still_running(self) -> bool:
        """Whether this is the simulation that we last saw. If it is not, its lights are freed of us."""
        try:
            if not self._was_loaded(now := self._sumo.simulation.getTime()):
                return True
            self._abandon(now)
        except Exception as error:
            if not is_sumo_error(error):  # It has been closed.
                raise
        return False

    def _cabinet(self, light: str) -> Cabinet:
        self.step()
        if not self._loop:
            raise GreensplitError("the plugin is not attached. Call attach() first.")
        if light in self._left:
            raise GreensplitError(f"light '{light}' is not controlled ({self._left[light]}), so it is yours already.")
        if light not in (cabinets := self._loop.cabinets):
            raise GreensplitError(f"the network has no light '{light}'.{suggestion(light, cabinets)}")
        return cabinets[light]


def _refuse_rivals(roster: Roster) -> None:
    if roster.programmed and not (roster.teams and roster.rest == "native"):
        others = (name for name in catalogue.CLOSED_LOOP if name not in catalogue.TUNED)
        raise GreensplitError(f"SUMO runs '{roster.rest}' by itself. Attach one of {', '.join(others)}.")
    if roster.rest in catalogue.TUNED:
        raise GreensplitError(
            f"'{roster.rest}' is tuned by trial runs, which would lack what your script does. "
            "Use it with run or compare, or attach max-pressure."
        )
