levels:
  L2: {elevation: 4, vertices: [[0.5, 0.5, {name: a, is_charger: true}], [4, 0, {lift: l}]], lanes: [[0, 1, {speed_limit: 1, door_name: d}], [1, 0, {}]]}
  B1: {vertices: [[4, 0, {lift: l, name: b}]]}
