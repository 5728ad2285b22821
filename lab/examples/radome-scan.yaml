# What a radome or a panel does to a beam, and where it has a defect.
# Try it:  lab run radome-scan.yaml --sim
procedure: radome-scan
sweep: {start: 10 GHz, stop: 10 GHz, points: 1, if_bandwidth: 1 kHz, power: 0 dBm}
sector: 50 deg
polarizations: [x]
distance: 90 mm
aperture: 150 mm
wall_distance: 30 mm                     # from the aperture: the plane in which the wall is mapped
bare: {slot: 1}
covered: {slot: 2}
simulate:
  antenna: {size: [150 mm, 120 mm]}
  radome:
    layers: [{eps: 3.4, tan_delta: 0.01, thickness: 8 mm}]
    patch: {at: [25 mm, -15 mm], diameter: 30 mm, thicker: 2 mm}
    # wedge: 4 deg
