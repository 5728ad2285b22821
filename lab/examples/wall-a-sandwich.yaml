# An A-sandwich for 10 GHz: skins of 0.03 and a core of 0.3 wavelengths.
analysis: wall
title: A-sandwich
layers:
  - {eps: 4.15, tan_delta: 0.015, thickness: 0.9 mm}
  - {eps: 1.2, tan_delta: 0.005, thickness: 9 mm}
  - {eps: 4.15, tan_delta: 0.015, thickness: 0.9 mm}
frequency: {start: 1 GHz, stop: 18 GHz, step: 0.1 GHz}
angle: {start: 0 deg, stop: 70 deg, step: 2 deg}
