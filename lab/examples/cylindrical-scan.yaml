# A fan beam from a cylindrical near-field scan: the antenna turns, and the probe moves along y.
# Try it:  lab run cylindrical-scan.yaml --sim
procedure: cylindrical-scan
sweep: {start: 9 GHz, stop: 10 GHz, points: 3, if_bandwidth: 1 kHz, power: 0 dBm}
radius: 100 mm                           # from the turntable's axis to the probe
antenna_radius: 20 mm                    # the cylinder about that axis that holds the antenna
aperture: 120 mm                         # the antenna's length along y; its middle is at y = 0
sector: 50 deg                           # the elevation that must be valid; or give y
probe: ideal                             # or wr90, or {pattern: probe.csv}
mode: step                               # or fly: sweep while each row moves
simulate:                                # what the simulator holds; no analysis reads this
  antenna: {size: [30 mm, 120 mm], steer: {theta: 8 deg, phi: 90 deg}}
  seed: 1
