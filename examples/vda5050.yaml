# Four VDA 5050 vehicles on a one-way ring, with a dead-end dock and a one-lane aisle across it.
map: vda5050.lif.json
speed: 1.5
robot_radius: 0.4
load_time: 6
unload_time: 6
location_capacity: 1
parking: [bay1, bay2, bay3, bay4, bay5]
battery: {runtime: 19200, charge_time: 3600}
agvs:
  - id: agv1
    at: bay1
    vda5050: {manufacturer: acme, serial_number: "1", action_parameters: {stationType: floor, loadType: EPAL}}
  - id: agv2
    at: bay2
    vda5050: {manufacturer: acme, serial_number: "2", action_parameters: {stationType: floor, loadType: EPAL}}
  - id: agv3
    at: bay3
    vda5050: {manufacturer: acme, serial_number: "3", action_parameters: {stationType: floor, loadType: EPAL}}
  - id: agv4
    at: bay4
    vda5050: {manufacturer: acme, serial_number: "4", action_parameters: {stationType: floor, loadType: EPAL}}
tasks:
  - {id: t1, pickup: dock1, dropoff: rack2, latest: 900}
  - {id: t2, pickup: rack5, dropoff: dock2, latest: 900}
  - {id: t3, pickup: rack5, dropoff: dock1, latest: 900}
  - {id: t4, pickup: dock2, dropoff: rack2, latest: 900}
  - {id: t5, pickup: rack3, dropoff: dock1, latest: 900}
  - {id: t6, pickup: rack5, dropoff: dock2, latest: 900}
  - {id: t7, pickup: dock1, dropoff: rack4, latest: 900}
  - {id: t8, pickup: rack6, dropoff: dock2, latest: 900}
  - {id: t9, pickup: rack5, dropoff: dock1, latest: 900}
  - {id: t10, pickup: dock2, dropoff: rack1, latest: 900}
  - {id: t11, pickup: rack5, dropoff: dock1, latest: 900}
  - {id: t12, pickup: rack1, dropoff: dock2, latest: 900}
