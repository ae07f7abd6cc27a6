"""A plan file as a competitor: SUMO loads it after the scenario's own files, and runs it by itself."""

import os
from dataclasses import replace
from pathlib import Path

from adapters.files import xmlfiles
from adapters.files.scenario import Scenario
from adapters.files.wauts import read_wauts
from adapters.signals.programs import read_programs
from controller.errors import GreensplitError, warn
from greensplit.runs.catalogue import is_plan_file
from greensplit.runs.job import Job
from greensplit.settings.keys import suggestion


def with_plan_file(job: Job) -> Job:
    """The job as it is, unless its controller is a plan file."""
    if not is_plan_file(job.controller):
        return job
    plan, scenario = Path(os.fsdecode(job.controller)).absolute(), job.scenario
    _check(plan, scenario)
    files = ",".join(map(str, [*scenario.files("additional-files"), plan]))
    scenario = replace(scenario, options=scenario.options | {"additional-files": files})
    return replace(job, scenario=scenario, controller="native")


def _check(plan: Path, scenario: Scenario) -> None:
    xmlfiles.check_limits(plan)
    if "," in str(plan):
        raise GreensplitError(f"SUMO cannot read {plan}. Take the comma out of its path.")
    root, known = xmlfiles.parse(plan), read_programs(scenario)
    lights = [logic.get("id", "") for logic in root.iter("tlLogic")]
    if root.tag == "net" or (len(root) and not lights and root.find("WAUT") is None and root.find("include") is None):
        raise GreensplitError(f"{plan} is no plan. Give an additional file with a <tlLogic> for each light to change.")
    for light in (light for light in lights if light not in known):
        raise GreensplitError(
            f"{plan} has a plan for light '{light}', which {scenario.name} lacks.{suggestion(light, known)} "
            "Compare it on the scenario that it was made for."
        )
    if switched := sorted(read_wauts(scenario).keys() & lights):
        warn(f"the WAUT of {', '.join(switched)} will replace {plan.name}. Remove it from {scenario.name}.")
    if "load-state" in scenario.options:
        warn(f"the saved state of {scenario.name} will replace {plan.name}. Leave out load-state.")
