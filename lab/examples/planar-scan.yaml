# An antenna's far field from a planar near-field scan.
# Try it:  lab run planar-scan.yaml --sim
procedure: planar-scan
sweep: {start: 9 GHz, stop: 11 GHz, points: 3, if_bandwidth: 1 kHz, power: 0 dBm}
x: {start: -240 mm, stop: 240 mm, points: 41}   # or leave out x and y, and give `sector: 55 deg`
y: {start: -216 mm, stop: 216 mm, points: 37}
polarizations: [x, y]
distance: 90 mm                          # from the antenna's aperture to the probe
aperture: 120 mm                         # the antenna's size; it sets the valid angle
probe: ideal                             # or wr90, or {pattern: probe.csv}
mode: step                               # or fly: sweep while each row moves
path: serpentine                         # or one-way
# reference: {every: 2 min}              # how often drift is measured; 5 min or less if left out
simulate:                                # what the simulator holds; no analysis reads this
  antenna: {size: [120 mm, 90 mm], steer: {theta: 12 deg, phi: 30 deg}, polarization: x}
  seed: 1
  speed: max                             # a virtual clock; 1 is real time
