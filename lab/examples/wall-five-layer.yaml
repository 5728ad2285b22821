# A wideband wall of three skins and two cores.
analysis: wall
title: Five-layer wall
layers:
  - {eps: 3.8, tan_delta: 0.013, thickness: 0.5 mm}
  - {eps: 1.2, tan_delta: 0.005, thickness: 4.2 mm}
  - {eps: 3.8, tan_delta: 0.013, thickness: 1 mm}
  - {eps: 1.2, tan_delta: 0.005, thickness: 4.2 mm}
  - {eps: 3.8, tan_delta: 0.013, thickness: 0.5 mm}
frequency: {start: 1 GHz, stop: 30 GHz, step: 0.1 GHz}
angle: {start: 0 deg, stop: 70 deg, step: 2 deg}
