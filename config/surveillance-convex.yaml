# The paper's surveillance problem on flat ground, where the cost is strongly convex.
format: 1
name: surveillance-convex
seed: 68
rate: 20
duration: 120
tolerance: 1.0e-6
law: {alpha1: 0.75, alpha2: 0.75}
graph: {type: erdos_renyi, p: 0.4}
problem:
  type: surveillance
  gamma1: 1
  gamma2: 0.3
plant: {model: unicycle, gain: 3}
robots: {count: 6, area: 100}
