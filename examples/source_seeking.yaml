# On real robots, each one's own driver publishes /NAME/slope, as a Vector3 or an array.
problem: {type: "source_seeking.py:SourceSeeking", source: [6, 4]}
sensors:
  slope: {topic: slope, timeout: 0.5}
robots:
  - {name: r1, start: [1, 0], data: {slot: [1, 0]}}
  - {name: r2, start: [-1, 1], data: {slot: [-1, 1]}}
  - {name: r3, start: [0, -1], data: {slot: [0, -1]}}
