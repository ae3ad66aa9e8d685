# Four quadrotors spread around a target, and follow it as it moves and climbs for 25 s.
format: 1
name: quadrotors
tolerance: 0.01
graph: {type: ring}
law: {alpha1: 0.27, integral: 0.13}   # the integral term removes the lag behind the target
problem: {type: "quadrotors.py:Surround", radius: 2, height: 1.5}
plant:
  model: "quadrotors.py:Quadrotor"
  bounds: {lower: [none, none, 0.5]}   # no setpoint is below 0.5 m
x-path: &path [[0, 0, 0, 0], [25, 7.5, 2.5, 1]]   # time, x, y, z
robots:
  - {name: q1, start: [3, -1, 1, 0, 0, 0], reference: [3, -1, 1], waypoints: *path}
  - {name: q2, start: [2, 2, 1, 0, 0, 0], reference: [2, 2, 1], waypoints: *path}
  - {name: q3, start: [-2, 2.5, 1, 0, 0, 0], reference: [-2, 2.5, 1], waypoints: *path}
  - {name: q4, start: [-1, -3, 1, 0, 0, 0], reference: [-1, -3, 1], waypoints: *path}
