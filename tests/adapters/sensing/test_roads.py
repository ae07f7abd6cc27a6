"""Our reading of a network, against sumolib's."""

from itertools import permutations

import pytest
import sumolib

from adapters.sensing.roads import read_roads
from tests.helpers import GAME


@pytest.mark.parametrize("name", ["fkk_in/ingolstadt.net.xml.gz", "square/square.net.xml"])
def test_lanes_signals_and_foes(name):
    roads, net = (
        read_roads(GAME / name),
        sumolib.net.readNet(str(GAME / name), withInternal=True, withPedestrianConnections=True),
    )
    for name, lane in roads.lanes.items():
        theirs = net.getLane(name)
        assert (lane.length, lane.shape, lane.classes) == (
            theirs.getLength(),
            theirs.getShape(),
            theirs.getPermissions(),
        )
    foes = set()
    for node in net.getNodes():
        own = [c for c in node.getConnections() if c.getTLSID() and not c.getFrom().getFunction()]
        for a, b in permutations(own, 2):
            if node.areFoes(node.getLinkIndex(a), node.getLinkIndex(b)) and a.getTLLinkIndex() != b.getTLLinkIndex():
                foes.add((a.getTLSID(), a.getTLLinkIndex(), b.getTLLinkIndex()))
    assert foes and foes <= {(light, *pair) for light, junction in roads.junctions.items() for pair in junction.foes}
