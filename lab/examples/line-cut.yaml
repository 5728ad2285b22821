# A line cut through a beam. A grid takes any axes and settings.
# Try it:  lab run line-cut.yaml --sim
procedure: grid
sweep: {frequency: 10 GHz, power: 0 dBm}
vary:                                    # slowest first
  # bias: [0 V, 4 V, 8 V]                # a setting of the bench file; the simulator has this one
  x: {start: -150 mm, stop: 150 mm, points: 31}
pose: {y: 0 mm, polarization: 0 deg}     # axes that stand still
# log: [current]                         # readings to take beside each sweep
# reference: {at: {x: 50 mm}}            # where drift is measured; the middle if left out
