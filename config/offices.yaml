# Four Burgers leave a lab for goals in other rooms. The map has the walls and the furniture. Only
# the lidars show a box in the corridor, a chair, and a person who walks by.
format: 1
name: offices
seed: 0
rate: 20
duration: 180
graph: {type: ring}
problem: {type: surveillance, gamma1: 1, gamma2: 0.1}
plant: {model: burger}
map: {file: maps/offices.yaml}
obstacles:
  - {center: [4.7, 2.2], radius: 0.22, known: false}
  - {center: [2.6, 3.9], radius: 0.02, known: false}
  - {center: [3.0, 3.9], radius: 0.02, known: false}
  - {center: [2.6, 4.3], radius: 0.02, known: false}
  - {center: [3.0, 4.3], radius: 0.02, known: false}
  - {radius: 0.22, known: false, waypoints: [[8, 7.5, 2.8], [12, 4.9, 2.8], [14, 5, 4.2], [16, 4, 5.1]]}
robots:
  - {name: tb1, start: [0.6, 0.6, 1.5708], intruder: [1.3, 4.3]}
  - {name: tb2, start: [1.3, 0.6, 1.5708], intruder: [6.9, 4.2]}
  - {name: tb3, start: [2.0, 0.6, 1.5708], intruder: [7.4, 2.3]}
  - {name: tb4, start: [2.7, 0.6, 1.5708], intruder: [7.2, 0.5]}
