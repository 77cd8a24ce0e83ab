# Four AGVs, two to a start, whose tasks run across the floor and through one-lane aisles.
map: ../../examples/small.map
speed: 1.0
load_time: 2
unload_time: 2
locations:
  dock1: {cell: [2, 8]}
  dock2: {cell: [12, 8]}
  dock3: {cell: [7, 8]}
  rack1: {cell: [3, 0]}
  rack2: {cell: [11, 0]}
  rack3: {cell: [3, 2]}
  rack4: {cell: [11, 2]}
  rack5: {cell: [3, 4]}
  rack6: {cell: [11, 4]}
agvs:
  - {id: agv1, at: dock1}
  - {id: agv2, at: dock1}
  - {id: agv3, at: dock2}
  - {id: agv4, at: dock2}
tasks:
  - {id: t1, pickup: rack1, dropoff: dock2, earliest: 0, latest: 240, group: g1}
  - {id: t2, pickup: rack2, dropoff: dock1, earliest: 0, latest: 240, group: g1}
  - {id: t3, pickup: rack3, dropoff: dock2, earliest: 0, latest: 240, group: g1}
  - {id: t4, pickup: rack4, dropoff: dock1, earliest: 0, latest: 240, group: g1}
  - {id: t5, pickup: dock3, dropoff: rack1, earliest: 0, latest: 240, group: g1}
  - {id: t6, pickup: rack5, dropoff: rack6, earliest: 60, latest: 330, group: g2}
  - {id: t7, pickup: rack6, dropoff: rack3, earliest: 60, latest: 330, group: g2}
  - {id: t8, pickup: dock1, dropoff: rack4, earliest: 60, latest: 330, group: g2}
  - {id: t9, pickup: dock2, dropoff: rack5, earliest: 60, latest: 330, group: g2}
  - {id: t10, pickup: rack2, dropoff: dock3, earliest: 60, latest: 330, group: g2}
  - {id: t11, pickup: dock2, dropoff: rack1, earliest: 130, latest: 420, group: g3}
  - {id: t12, pickup: dock1, dropoff: rack2, earliest: 130, latest: 420, group: g3}
  - {id: t13, pickup: dock2, dropoff: rack3, earliest: 130, latest: 420, group: g3}
  - {id: t14, pickup: dock1, dropoff: rack4, earliest: 130, latest: 420, group: g3}
  - {id: t15, pickup: rack1, dropoff: dock3, earliest: 130, latest: 420, group: g3}
  - {id: t16, pickup: rack6, dropoff: rack5, earliest: 200, latest: 510, group: g4}
  - {id: t17, pickup: rack3, dropoff: rack6, earliest: 200, latest: 510, group: g4}
  - {id: t18, pickup: rack4, dropoff: dock1, earliest: 200, latest: 510, group: g4}
  - {id: t19, pickup: rack5, dropoff: dock2, earliest: 200, latest: 510, group: g4}
  - {id: t20, pickup: dock3, dropoff: rack2, earliest: 200, latest: 510, group: g4}
