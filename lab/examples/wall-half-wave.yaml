# A quartz wall, half a wave thick at 65 degrees.  Try it:  lab analyze wall-half-wave.yaml
analysis: wall
title: Half-wave quartz wall
layers:
  - {eps: 3.42, tan_delta: 0.0004, thickness: 6.8 mm}
frequency: {start: 8 GHz, stop: 18 GHz, step: 0.05 GHz}
angle: {start: 0 deg, stop: 70 deg, step: 2 deg}
threshold: 70 %
# optimize:
#   band: [12 GHz, 14 GHz]
#   vary: [{layers: 1, between: [4 mm, 9 mm]}]
