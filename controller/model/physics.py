"""What is taken to hold on every road, where nothing better has been measured."""

SATURATION_FLOW = 0.5  # vehicles a second that leave a queue, by lane
START_WAVE = 1.0  # vehicles a second that begin to move, back along a queue
FREE_FLOW = 0.7  # vehicles a second that pass where nobody has stopped
CROSSING_FLOW = 1.5  # people a second
OCCUPANTS = 1.5  # people in a vehicle
GAP = 3.0  # s that no moving queue leaves
CRITICAL_GAP = 4.0  # s that a yielding driver needs
START_UP = 2.0  # s lost in pulling away
RUSH = 600.0  # s for which an overload is expected to last
DISPERSION = 0.12  # of its travel time, by which a platoon spreads
FULL = 0.8  # of a road's storage, as vehicles are not all short
QUEUE = 3.0  # vehicles: the fewest that show how a queue leaves
LEAST_STORAGE = 8.0  # vehicles. A shorter road shares its queue with the one behind it.
RESTART = 0.3  # of a lane's traffic. When a stage releases more, the lane starts from rest.
TRACE = 0.05  # of a vehicle, or of a lane's traffic, is too little to plan for
