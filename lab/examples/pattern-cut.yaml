# An antenna's E and H planes on a turntable, at far-field distance.
# Try it:  lab run pattern-cut.yaml --sim
procedure: pattern-cut
sweep: {start: 9 GHz, stop: 11 GHz, points: 3, if_bandwidth: 1 kHz, power: 0 dBm}
distance: 2 m                            # to the probe; mount the aperture over the axis
aperture: 90 mm                          # the antenna's size; it sets the step
phi: [0 deg, 90 deg]                     # one cut alone needs no roll axis
polarizations: co                        # or [co, cross], or [theta, phi]
mode: step                               # or fly: sweep while the table turns
# theta: {start: -90 deg, stop: 90 deg, step: 2 deg}    # a whole turn if left out
# gain: {standard: runs/horn, gain: 16.5 dBi}           # an earlier run of a horn, or its export
simulate:                                # what the simulator holds; no analysis reads this
  antenna: {size: [70 mm, 55 mm]}
  seed: 1
