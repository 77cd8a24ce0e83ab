matrix: {locations: [a, b], seconds: [[0, 5], [6, 0]]}
load_time: 1
location_capacity: 1
shelf_slots: 2
places: {a: {heading: 1, changeover_time: 2}}
parking: [b]
chargers: [a]
battery: {runtime: 300, charge_time: 60, reserve: 0.1}
shelves: {s: a}
start: "22:00"
task_list: {columns: {Von: pickup}, encoding: cp850}
agvs: [{id: r, at: a, speed: 2, battery: 0.5, capabilities: [x]}]
tasks:
  - &t {id: t, shelf: s, dropoff: b, earliest: "23:30", latest: "00:30", group: g, priority: 3}
  - {<<: *t, id: u, dropoff: a, after: [t], needs: x, agv: r}
