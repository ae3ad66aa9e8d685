# The cost does not repeat, so the run has no verdict. Each robot ends near (intruder + 0.3 × mean)/1.3.
problem: {type: "noisy_readings.py:NoisyCost", noise: 0.001}
law: {type: "noisy_readings.py:Circling"}
plant: {model: integrator}
duration: 150
robots:
  - {name: a, start: [0, 0], intruder: [4, 0]}
  - {name: b, start: [1, 0], intruder: [0, 4]}
  - {name: c, start: [0, 1], intruder: [-2, 0]}
  - {name: d, start: [1, 1], intruder: [6, 4]}
