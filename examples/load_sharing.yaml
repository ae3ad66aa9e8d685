# Plants of order 1, 2 and 3, the last with two inputs, share a load.
format: 1
name: load-sharing
rate: 10
duration: 200
graph: {type: path}
problem: {type: "load_sharing.py:LoadSharing", demand: 5}
plant: {model: "load_sharing.py:Linear"}
robots:
  - name: battery
    start: [0]
    reference: [0]
    data: {price: 2}
    plant:
      parameters: {a: [[-4]], b: [[4]]}
  - name: turbine
    start: [0, 0]
    reference: [0]
    plant:
      parameters: {a: [[0, 1], [-9, -6]], b: [[0], [10]]}
  - name: boiler
    start: [0, 0, 0]
    reference: [0, 0]
    plant:
      parameters: {a: [[-3, 2, 2], [0, -4, 0], [0, 0, -5]], b: [[0, 0], [4, 0], [0, 6]]}
