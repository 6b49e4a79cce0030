"""`python pooling_peer.py TASK.npz` pools with RidePy's compiled parts, in its own environment.

It prints the share served, the mean wait and delay, and the seconds that it took.
"""

import json
import sys
import time
from types import SimpleNamespace

import numpy as np
from ridepy.data_structures_cython import TransportationRequest
from ridepy.fleet_state import SlowSimpleFleetState
from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
from ridepy.util.spaces_cython import Manhattan2D
from ridepy.vehicle_state_cython import VehicleState

task = SimpleNamespace(**np.load(sys.argv[1]))
space = Manhattan2D(velocity=float(task.kmh) / 3600)
direct = abs(task.origin - task.destination).sum(1) / task.kmh * 3600
fleet = SlowSimpleFleetState(
    initial_locations=dict(enumerate(map(tuple, task.starts.tolist()))),
    vehicle_state_class=VehicleState,
    space=space,
    dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(space.loc_type),
    seat_capacities=int(task.seats),
)
requests = [
    TransportationRequest(
        request_id=number,
        creation_timestamp=asked,
        origin=tuple(task.origin[number].tolist()),
        destination=tuple(task.destination[number].tolist()),
        pickup_timewindow_min=asked,
        pickup_timewindow_max=asked + task.pickup_within,
        delivery_timewindow_min=asked,
        delivery_timewindow_max=asked + direct[number] + task.max_delay,
    )
    for number, asked in enumerate(task.time.tolist())
]
began = time.perf_counter()
events = list(fleet.simulate(requests))
took = time.perf_counter() - began

times = {kind: np.full(len(requests), np.nan) for kind in ("PickupEvent", "DeliveryEvent")}
for event in events:
    if event["event_type"] in times:
        times[event["event_type"]][event["request_id"]] = event["timestamp"]
wait, delay = times["PickupEvent"] - task.time, times["DeliveryEvent"] - task.time - direct
print(json.dumps([np.isfinite(delay).mean(), np.nanmean(wait), np.nanmean(delay), took]))
