# Six robots set off from one side of a target and surround it. No robot is given a place:
# the hexagon comes from balancing the team's bearings.
format: 1
name: encirclement
duration: 200
graph: {type: ring}
problem:
  type: encirclement
  target: [10, 10]
  radius: 4
  harmonics: 3       # 1 only balances the bearings; half the team's size spaces them evenly
plant: {model: unicycle, gain: 3}
robots:
  - {name: r1, start: [0, 8, 0]}
  - {name: r2, start: [0, 5, 0]}
  - {name: r3, start: [1, 2, 0]}
  - {name: r4, start: [3, 0, 1.57]}
  - {name: r5, start: [6, 0, 1.57]}
  - {name: r6, start: [9, 0, 1.57]}
