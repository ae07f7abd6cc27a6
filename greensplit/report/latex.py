"""The study's main table, as LaTeX."""

import re
from collections.abc import Iterator, Sequence

from greensplit.report.findings import Case, lost
from greensplit.report.statistics import Estimate
from greensplit.studies.study import Study

_COLUMNS = {  # by measure: its head, and its decimals
    "mean_delay": ("Delay (s)", 1),
    "mean_travel_time": ("Travel time (s)", 1),
    "mean_queue": ("Queue (veh)", 1),
    "mean_stops": ("Stops", 2),
}
# Braces keep a bracket or a star from being read as an option of the row before, and stop ligatures.
_ESCAPES = {
    **{letter: "\\" + letter for letter in "#$%&_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
}


def escaped(text: str) -> str:
    return re.sub(r"([-,])(?=\1)", r"\1{}", " ".join(text.split()).translate(str.maketrans(_ESCAPES)))


def main_table(study: Study, every: Sequence[Case]) -> str:
    """A `tabular`, for the author to place and caption."""
    delay, *others = (head for head, _ in _COLUMNS.values())
    heads = ["Controller", delay, "Difference (s)", *others]
    lines = [
        r"% Needs \usepackage{booktabs}. Means over the seeds, with 95% confidence intervals.",
        "% Difference: in delay from the first controller, paired by seed; bold if its interval leaves out zero.",
        rf"\begin{{tabular}}{{l{'r' * (len(heads) - 1)}}}",
        r"\toprule",
        " & ".join(heads) + r" \\",
    ]
    notes: dict[str, str] = {}
    for case in every:
        lines.append(r"\midrule")
        if len(every) > 1:
            lines.append(rf"\multicolumn{{{len(heads)}}}{{l}}{{\emph{{{escaped(str(case))}}}}} \\")
        for controller in study.controllers:
            notes |= (flags := dict(_flags(study, case, controller)))
            name = escaped(controller) + f"$^{{{''.join(flags)}}}$" * bool(flags)
            lines.append(" & ".join([name, *_cells(case, controller)]) + r" \\")
    lines.append(r"\bottomrule")
    lines += [rf"\multicolumn{{{len(heads)}}}{{l}}{{\footnotesize $^{{{k}}}${note}}} \\" for k, note in notes.items()]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _flags(study: Study, case: Case, controller: str) -> Iterator[tuple[str, str]]:
    if lost(case.results, case.scenario, controller):
        yield r"\dagger", "Some vehicles were teleported, removed, discarded or held, which cuts their delay short."
    if sum(bool(run.summary) for run in case.results if run.controller == controller) < len(study.seeds):
        yield r"\ddagger", "Some runs failed, and are left out."


def _cells(case: Case, controller: str) -> Iterator[str]:
    for measure, (_, decimals) in _COLUMNS.items():
        finding = case.findings.get(measure, {}).get(controller)
        yield _number(finding.value if finding else None, f".{decimals}f")
        if measure == "mean_delay":
            difference = finding.difference if finding else None
            text = _number(difference, f"+.{decimals}f")
            yield rf"{{\boldmath{text}}}" if difference and difference.clear else text


def _number(value: Estimate | None, form: str) -> str:
    if not value:
        return "--"
    margin = "" if value.margin is None else rf" \pm {value.margin:{form.removeprefix('+')}}"
    return f"${value.mean:{form}}{margin}$"
