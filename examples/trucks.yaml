# Eight AGVs load and unload four trucks at two ports. port2 lies at the end of a dead end that is one AGV wide.
map: trucks.map
speed: 1.0
acceleration: 1.0
turn_speed: 1.5
load_time: 3
unload_time: 3
location_capacity: 1
places:
  # One AGV must turn round and drive out before the next can drive in.
  port2: {changeover_time: 10}
# With this key, robots are sent PARK. Remove it for one that does not know that command.
parking: [bay1, bay2, bay3, bay4, bay5, bay6, bay7, bay8]
locations:
  port1: {cell: [3, 8]}
  port2: {cell: [11, 10]}
  rack1: {cell: [3, 0]}
  rack2: {cell: [5, 0]}
  rack3: {cell: [9, 0]}
  rack4: {cell: [11, 0]}
  rack5: {cell: [3, 2]}
  rack6: {cell: [11, 2]}
  rack7: {cell: [3, 4]}
  rack8: {cell: [11, 4]}
  bay1: {cell: [0, 1]}
  bay2: {cell: [0, 3]}
  bay3: {cell: [0, 5]}
  bay4: {cell: [0, 7]}
  bay5: {cell: [14, 1]}
  bay6: {cell: [14, 3]}
  bay7: {cell: [14, 5]}
  bay8: {cell: [14, 7]}
agvs:
  - {id: agv1, at: bay1}
  - {id: agv2, at: bay2}
  - {id: agv3, at: bay3}
  - {id: agv4, at: bay4}
  - {id: agv5, at: bay5}
  - {id: agv6, at: bay6}
  - {id: agv7, at: bay7}
  - {id: agv8, at: bay8}
tasks:
  - {id: t1, pickup: rack4, dropoff: port1, earliest: 0, latest: 150, group: truck1}
  - {id: t2, pickup: rack6, dropoff: port1, earliest: 0, latest: 150, group: truck1}
  - {id: t3, pickup: rack8, dropoff: port1, earliest: 0, latest: 150, group: truck1}
  - {id: t4, pickup: rack3, dropoff: port1, earliest: 0, latest: 150, group: truck1}
  - {id: t5, pickup: rack1, dropoff: port1, earliest: 0, latest: 150, group: truck1}
  - {id: t6, pickup: rack7, dropoff: port1, earliest: 0, latest: 150, group: truck1}
  - {id: t7, pickup: rack5, dropoff: port2, earliest: 0, latest: 150, group: truck2}
  - {id: t8, pickup: rack7, dropoff: port2, earliest: 0, latest: 150, group: truck2}
  - {id: t9, pickup: rack2, dropoff: port2, earliest: 0, latest: 150, group: truck2}
  - {id: t10, pickup: rack8, dropoff: port2, earliest: 0, latest: 150, group: truck2}
  - {id: t11, pickup: port1, dropoff: rack4, earliest: 90, latest: 240, group: truck3}
  - {id: t12, pickup: port1, dropoff: rack4, earliest: 90, latest: 240, group: truck3}
  - {id: t13, pickup: port1, dropoff: rack5, earliest: 90, latest: 240, group: truck3}
  - {id: t14, pickup: port1, dropoff: rack8, earliest: 90, latest: 240, group: truck3}
  - {id: t15, pickup: port1, dropoff: rack8, earliest: 90, latest: 240, group: truck3}
  - {id: t16, pickup: port1, dropoff: rack2, earliest: 90, latest: 240, group: truck3}
  - {id: t17, pickup: rack1, dropoff: port2, earliest: 90, latest: 240, group: truck4}
  - {id: t18, pickup: rack3, dropoff: port2, earliest: 90, latest: 240, group: truck4}
  - {id: t19, pickup: rack6, dropoff: port2, earliest: 90, latest: 240, group: truck4}
  - {id: t20, pickup: rack7, dropoff: port2, earliest: 90, latest: 240, group: truck4}
