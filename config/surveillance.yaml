# The paper's surveillance problem (section V): six unicycles, each watching one intruder,
# keep to high ground and stay together.
format: 1
name: surveillance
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
  terrain:
    amplitude: 10
    frequency: 0.02
    crevasses: {count: 5, area: 100}
plant: {model: unicycle, gain: 3}
robots: {count: 6, area: 100}
