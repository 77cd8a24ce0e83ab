# Two AGVs bring shelves to two docks, for two trucks. A location has room for one AGV at a time.
map: small.map
speed: 1.0
acceleration: 1.0
turn_speed: 1.5
load_time: 10
unload_time: 10
location_capacity: 1
# With this key, robots are sent PARK. Remove it for one that does not know that command.
parking: [bay1, bay2]
locations:
  dock1: {cell: [2, 8]}
  dock2: {cell: [12, 8]}
  rack1: {cell: [3, 0]}
  rack2: {cell: [11, 0]}
  rack3: {cell: [3, 2]}
  rack4: {cell: [11, 2]}
  rack5: {cell: [3, 4]}
  rack6: {cell: [11, 4]}
  bay1: {cell: [0, 7]}
  bay2: {cell: [14, 7]}
agvs:
  - {id: agv1, at: dock1}
  - {id: agv2, at: dock2}
tasks:
  - {id: t1, pickup: rack1, dropoff: dock1, latest: 150, group: truck1}
  - {id: t2, pickup: rack4, dropoff: dock1, latest: 150, group: truck1}
  - {id: t3, pickup: rack5, dropoff: dock1, latest: 150, group: truck1}
  - {id: t4, pickup: rack2, dropoff: dock2, earliest: 120, latest: 300, group: truck2}
  - {id: t5, pickup: rack3, dropoff: dock2, earliest: 120, latest: 300, group: truck2}
  - {id: t6, pickup: dock1, dropoff: rack6}
