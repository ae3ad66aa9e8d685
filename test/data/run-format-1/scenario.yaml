format: 1
name: trio
duration: 1.5
rate: 10.0
law: {alpha1: 0.2, alpha2: 0.75, tracker: flow, lost_after: 5.0}
problem:
  terrain:
    amplitude: 0.2
    frequency: 0.5
    crevasses:
    - depth: 0.1
      spread: 1.0
      center: [3.0, 2.0]
    grid:
      file: terrain.csv
      cell: 2.0
      scale: 0.1
      origin: [0.0, 0.0]
  type: surveillance
  gamma1: 1.0
  gamma2: 0.3
plant: {model: burger, gain: 2.0, leash: 0.3, hold: 0.015, lag: 0.0, noise: 0.0, safety: true}
arena:
  x: [-1.0, 6.0]
  y: [-1.0, 7.0]
obstacles:
- center: [2.5, 2.0]
  radius: 0.4
network: {loss: 0.2, burst: 0.0, delay: 0.0, jitter: 0.0}
events:
- at: 0.5
  cut: [a, b]
- {at: 1.0, stop: c}
robots:
- name: a
  start: [0.0, 0.0]
  intruder: [1.0, 3.0]
- name: b
  start: [4.0, 0.0]
  intruder: [5.0, 2.0]
- name: c
  start: [2.0, 4.0]
  intruder: [3.0, 6.0]
seed: 0
tolerance: 1e-06
graph: {directed: false, type: ring}
disturbance: 0.0
