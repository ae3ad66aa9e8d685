# Four robots escort a visitor who walks for 20 s and stops beside a hazard.
format: 1
name: escort
graph: {type: ring}
problem: {type: "escort.py:Escort", hazard: [10, 7], wariness: 2}
robots:
  - {name: north, start: [0, 3], data: {slot: [0, 2]}, waypoints: &walk [[0, 1, 1], [20, 8, 6]]}
  - {name: east, start: [3, 0], data: {slot: [2, 0]}, waypoints: *walk}
  - {name: south, start: [0, -3], data: {slot: [0, -2]}, waypoints: *walk}
  - {name: west, start: [-3, 0], data: {slot: [-2, 0]}, waypoints: *walk}
