# An antenna's whole pattern from a spherical near-field scan, with roll over azimuth.
# Try it:  lab run spherical-scan.yaml --sim
procedure: spherical-scan
sweep: {start: 9 GHz, stop: 10 GHz, points: 3, if_bandwidth: 1 kHz, power: 0 dBm}
radius: 200 mm                           # from where the axes cross to the probe
antenna_radius: 30 mm                    # the sphere about that point that holds the antenna
probe: ideal                             # or wr90, or {pattern: probe.csv}
mode: step                               # or fly: sweep while each row turns
# sector: 60 deg                         # scan only enough to make this angle valid
# gain: {standard: runs/horn, gain: 16.5 dBi}   # an earlier run of a horn, or its export
simulate:                                # what the simulator holds; no analysis reads this
  antenna: {size: [45 mm, 30 mm], steer: {theta: 20 deg, phi: 120 deg}}
  seed: 1
