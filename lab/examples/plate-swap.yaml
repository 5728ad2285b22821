# The transmission of a small plate at 0.3-1 GHz, calibrated with three standards.
# Try it:  lab run plate-swap.yaml --sim
procedure: plate-swap
sweep: {start: 300 MHz, stop: 1 GHz, points: 141, if_bandwidth: 100 Hz, power: -5 dBm, averages: 4}
repeats: 3                               # repeats give the uncertainty, and show a plate that did not seat
plates:                                  # one with layers is a standard; by hand, none needs a slot
  - {name: thru, slot: 1, layers: []}    # the thru: no plate. It also follows drift
  - {name: ptfe-5, slot: 2, layers: [{eps: 2.1, tan_delta: 0.0002, thickness: 5 mm}]}
  - {name: ptfe-10, slot: 3, layers: [{eps: 2.1, tan_delta: 0.0002, thickness: 10 mm}]}
  - name: sample
    slot: 4
    nominal: [{eps: 2.1, tan_delta: 0.0002, thickness: 8.8 mm}]   # optional: what it should be
    limits: {magnitude: 0.03 dB, phase: 0.35 deg}                 # optional: pass or fail
geometry: {distances: [2 m, 2 m], plate: 500 mm, screen: [3 m, 1.9 m]}   # optional: for `lab check`
simulate:                                # what the simulator holds; no analysis reads this
  plates: {sample: [{eps: 2.1, tan_delta: 0.0002, thickness: 8.8 mm}]}
