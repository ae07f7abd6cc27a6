"""Where detectors leave a light's traffic in doubt, its program is the better evidence, and bounds its greens."""

from dataclasses import replace
from typing import NamedTuple

from adapters.files.letters import rank
from adapters.sensing.existing.posts import BlindSpots
from adapters.signals.rules.limits import Limits, OwnLimits
from adapters.signals.stages import Cycle


class Undetected(NamedTuple):
    """Stages, by how their program's green binds them."""

    at_least: frozenset[int] = frozenset()
    at_most: frozenset[int] = frozenset()
    capped: bool = False  # whether the cycle may not grow, which would take from an unknown lane's share of it

    @property
    def kept(self) -> frozenset[int]:
        return self.at_least & self.at_most

    def notices(self) -> list[str]:
        how = {(True, True): "keeps", (True, False): "gets at least", (False, True): "gets at most"}
        return [
            f"stage {k} has a road with no detector{' near its line' * (k not in self.at_most)}, "
            f"and {how[k in self.at_least, k in self.at_most]} its program's green"
            for k in sorted(self.at_least | self.at_most)
        ]


def undetected_stages(cycle: Cycle, blind: BlindSpots) -> Undetected:
    """A stage with no detector, or with a lane that may be the busiest, keeps its green.

    Beside such a stage, a queue that is only modelled would lose out to traffic that is only assumed. And counts beyond
    a light can show that a green is too long, but not how many it left waiting.
    """
    # Links that are always green do not count.
    links = [link for link in cycle.junction.links if not all(rank(s.state[link.index]) for s in cycle.stages)]
    lanes = [{link.source for link in links if rank(stage.state[link.index])} for stage in cycle.lap]

    def serving(these: set[str]) -> frozenset[int]:
        return frozenset(k for k, own in enumerate(lanes) if own & these)

    kept = serving(blind.unknown) | {k for k, own in enumerate(lanes) if own and own <= blind.unwatched}
    at_least = kept | serving(blind.distant) if kept else kept
    return Undetected(at_least, kept | serving(blind.inferred), bool(serving(blind.unknown)))


def keeping_greens(limits: Limits, cycle: Cycle, stages: Undetected) -> Limits:
    own = {each.number: each for each in limits.stage}
    for k in sorted(stages.at_least | stages.at_most):
        stage, (_, least, most, _) = cycle.stages[k], own.get(k, OwnLimits(k))
        green, recall = min(max(stage.duration, stage.minimum), stage.maximum), k in own and own[k].recall
        least, most = green if k in stages.at_least else least, green if k in stages.at_most else most
        own[k] = OwnLimits(k, least, most, recall or k in stages.kept)
    if stages.capped:
        limits = replace(limits, max_cycle=min(limits.max_cycle or cycle.length, cycle.length))
    return replace(limits, stage=tuple(own.values()), sequence=limits.sequence if limits.ordered else "ordered")
