# The paper's surveillance problem with an optimiser that outruns the steering: it diverges.
format: 1
name: surveillance-unstable
seed: 68
rate: 20
duration: 120
tolerance: 1.0e-6
law: {alpha1: 7, alpha2: 1}
graph: {type: erdos_renyi, p: 0.4}
problem:
  type: surveillance
  gamma1: 1
  gamma2: 0.3
  terrain:
    amplitude: 10
    frequency: 0.02
    crevasses: {count: 5, area: 100}
plant: {model: unicycle, gain: 3}
robots: {count: 6, area: 100}
