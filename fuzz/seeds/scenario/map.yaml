map: map
cell_size: 2
acceleration: 1
locations: {a: {cell: [0, 0]}, b: {x: 1, y: 1}, c: {node: n}}
agvs:
  - id: r # "]
    at: |
      a
tasks: [{id: 't', pickup: "\u0061", dropoff: !!str b}]
