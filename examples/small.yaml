# Two AGVs bring shelves to two docks, for two trucks.
map: small.map
speed: 1.0
load_time: 10
unload_time: 10
locations:
  dock1: {cell: [2, 8]}
  dock2: {cell: [12, 8]}
  rack1: {cell: [3, 0]}
  rack2: {cell: [11, 0]}
  rack3: {cell: [3, 2]}
  rack4: {cell: [11, 2]}
  rack5: {cell: [3, 4]}
  rack6: {cell: [11, 4]}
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
