# Four TurtleBot3 Burgers in a room of 4 m. Each starts on a mark along the south wall, facing
# north, and takes up a goal near its intruder. The origin is the middle of the room.
format: 1
name: lab
seed: 0
rate: 20
duration: 120
graph: {type: ring}
problem: {type: surveillance, gamma1: 1, gamma2: 0.3}
plant: {model: burger}
arena: {x: [-2, 2], y: [-2, 2]}
robots:
  - {name: tb1, start: [-1.2, -1.5, 1.5708], intruder: [-1.4, 1.4]}
  - {name: tb2, start: [-0.4, -1.5, 1.5708], intruder: [1.4, -0.6]}
  - {name: tb3, start: [0.4, -1.5, 1.5708], intruder: [-1.4, -0.4]}
  - {name: tb4, start: [1.2, -1.5, 1.5708], intruder: [1.2, 1.5]}
