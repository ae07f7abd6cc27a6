"""Control from inside a user's own TraCI or libsumo loop."""

import tempfile
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from adapters.files import staging
from adapters.files.scenario import load
from adapters.process import install
from adapters.process.connection import Sumo
from adapters.signals.lights import require_some
from adapters.site import read_site
from controller.errors import GreensplitError
from greensplit.runs import catalogue
from greensplit.runs.journal import Journal
from greensplit.runs.loop import Loop
from greensplit.settings import read_settings


class Plugin:
    """Start SUMO with `command()`, call `attach`, then `step` after each simulation step.

    `controller` is a name, or an object with a `choose` method. `lights` limits control to those IDs.
    """

    def __init__(
        self,
        scenario: str | Path,
        *,
        controller: object = catalogue.DEFAULT,
        config: str | Path | None = None,
        lights: Sequence[str] | None = None,
        sumo_options: Sequence[str] = (),
    ) -> None:
        if controller in catalogue.PROGRAMMED:
            raise GreensplitError(
                f"SUMO runs '{controller}' by itself. Attach one of {', '.join(catalogue.CLOSED_LOOP)}."
            )
        if isinstance(controller, str):
            catalogue.check_controller(controller)
        self._controller, self._settings = controller, read_settings(config).only(lights)
        self._site = read_site(load(Path(scenario), sumo_options))
        self._limits = self._settings.limits(self._site.roads.junctions)
        self._folder = tempfile.TemporaryDirectory(prefix="greensplit-")
        self._sumo: Sumo = None
        self._every: float | None = None
        self._time = 0.0
        self._loop: Loop | None = None
        self.left_alone: dict[str, str] = {}  # after `attach`: the reason for each light that is not controlled

    @property
    def faulty_detectors(self) -> list[str]:
        """Those that have seemed silent or stuck since `attach`."""
        return self._loop.faulty_detectors() if self._loop else []

    def write_detectors(self, path: str | Path) -> Path:
        """Write the additional file that a SUMO started in some other way has to load."""
        if Path(path).resolve() in {file.resolve() for file in self._site.scenario.inputs}:
            raise GreensplitError(f"{path} is one of the scenario's own files. Choose another name.")
        return self._site.write_detectors(self._limits, Path(path))

    def command(self, *, gui: bool = False) -> list[str]:
        """What to give `traci.start` or `libsumo.start`: the scenario, with the detectors added."""
        import_module("sumo")  # It sets SUMO_HOME, if unset, for the SUMO that the caller starts.
        folder = Path(self._folder.name) / "sumo"
        folder.mkdir(exist_ok=True)
        detectors = self.write_detectors(folder / "detectors.add.xml")
        config = staging.write_config(
            staging.with_files(self._site.scenario.options, [], [detectors]), folder / "run.sumocfg"
        )
        return [install.binary("sumo-gui" if gui else "sumo"), "-c", str(config)]

    def attach(self, sumo: Sumo, *, every: float | None = None) -> None:
        """Take control through `sumo`: the traci or libsumo module, or a TraCI connection.

        If `step` will be called less often than each simulation step, give the seconds between calls as `every`.
        """
        if self._loop:
            raise GreensplitError("the plugin is already attached. Call detach() first.")
        lights, self.left_alone = self._site.survey(sumo, self._limits, self._controller not in catalogue.IN_ORDER)
        require_some(lights, self.left_alone)
        self._sumo, self._every, self._time = sumo, every, sumo.simulation.getTime()
        if lights:
            self._loop = Loop(sumo, self._site, lights, self._controller, self._settings, Journal(), every=every)
        self.step()

    def step(self) -> None:
        """Read the detectors and set the signals. It never advances the simulation."""
        if not self._loop:
            return
        now = self._sumo.simulation.getTime()
        if now < self._time:  # The simulation was loaded again, and all that we knew of it is void.
            self._loop = None
            self.attach(self._sumo, every=self._every)
        else:
            self._time = now
            self._loop.step(now)

    def detach(self) -> None:
        """Hand the lights back. Each finishes its change and minimum green as the simulation goes on."""
        if loop := self._loop:
            self._loop = None
            loop.signals.release(self._sumo.simulation.getTime())
            loop.detectors.close()
