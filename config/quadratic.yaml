# Each robot prefers a point of its own, and the team's barycentre is drawn to a goal. Robots with
# a small weight give way the most. The optimum has a closed form.
format: 1
name: quadratic
graph: {type: ring}
problem:
  type: quadratic
  gamma1: 1
  gamma2: 1
  goal: [10, 8]
plant: {model: unicycle, gain: 3}
robots:
  - {name: r1, start: [0, 0, 0], intruder: [2, 2], data: {weight: 2}}
  - {name: r2, start: [3, 0, 0], intruder: [8, 1]}
  - {name: r3, start: [6, 0, 0], intruder: [9, 7], data: {weight: 0.5}}
  - {name: r4, start: [0, 3, 0], intruder: [1, 6]}
