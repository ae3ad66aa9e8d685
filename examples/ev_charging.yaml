# Ten cars each plan 24 hourly charging rates, and between them fill the night's valley in demand.
format: 1
name: ev-charging
rate: 10
duration: 300
graph: {type: random_regular, degree: 4}
problem:
  type: "ev_charging.py:Charging"
  top_rate: 3.3   # kW
  base: [3.0, 2.7, 2.7, 2.3, 2.3, 2.7, 3.7, 4.7, 5.3, 5.3, 5.0, 5.3,   # kW a household, from midnight
         5.0, 4.7, 4.7, 4.7, 5.3, 7.7, 7.3, 6.7, 7.3, 6.3, 5.3, 4.3]
aggregate: {bounds: {upper: 1.8}}   # kW a car, in each hour: the feeder has 18 kW to spare
plant: {model: "ev_charging.py:Charger"}
x-idle: &idle [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
robots:
  - {name: car0, start: *idle, data: {need: 8}}
  - {name: car1, start: *idle, data: {need: 11}}
  - {name: car2, start: *idle, data: {need: 14}}
  - {name: car3, start: *idle, data: {need: 17}}
  - {name: car4, start: *idle, data: {need: 20}}
  - {name: car5, start: *idle, data: {need: 23}}
  - {name: car6, start: *idle, data: {need: 26}}
  - {name: car7, start: *idle, data: {need: 29}}
  - {name: car8, start: *idle, data: {need: 45}}
  - {name: car9, start: *idle, data: {need: 60}}
