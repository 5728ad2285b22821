# A line cut through a beam, for each bias of its phase shifters.
# Try it:  lab run line-cut.yaml --sim
procedure: grid
sweep: {frequency: 10 GHz, power: 0 dBm}
vary:                                    # any axes and settings, slowest first
  bias: [0 V, 4 V, 8 V]
  x: {start: -150 mm, stop: 150 mm, points: 31}
pose: {y: 0 mm, polarization: 0 deg}     # axes that stand still
log: [current]                           # read beside each sweep
# reference: {at: {x: 50 mm, bias: 8 V}} # where drift is measured; the middle if left out
