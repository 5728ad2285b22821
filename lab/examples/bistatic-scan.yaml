# A target's bistatic cross section: scans of the empty room, a metal sphere and the target.
# Try it:  lab run bistatic-scan.yaml --sim
procedure: bistatic-scan
sweep: {start: 10 GHz, stop: 10 GHz, points: 1, if_bandwidth: 1 kHz, power: 0 dBm}
sector: 25 deg                           # the smallest scan that makes this valid is derived
distance: 150 mm
target_size: 90 mm
polarizations: [x, y]
illumination: {direction: [1, 0, 0], polarization: [0, 1, 0]}
background: {slot: 1}
sphere: {slot: 2, diameter: 50 mm}
target: {slot: 3}
# angles: [0 deg, 30 deg]                # with a turntable
simulate:
  target:
    spheres: [{diameter: 30 mm, at: [20 mm, 0 mm, 0 mm]}]
    points: [{rcs: -36 dBsm, at: [-35 mm, 15 mm, 0 mm]}]
