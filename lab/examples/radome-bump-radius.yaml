# A bump in the beam, on a flat side of a wedge. The moment method takes a minute or two.
analysis: radome
title: Wedge against bump radius
frequency: 9.99308193 GHz                # a wavelength of 30 mm
wall: [{eps: 4, thickness: 6 mm}]
shape:
  kind: wedge
  base: 360 mm
  length: 720 mm
  tip_radius: 30 mm
  bump: {chord: 60 mm, at: 40 deg, radius: {start: 30 mm, stop: 300 mm, step: 30 mm}}
antenna: {width: 180 mm, pivot: 120 mm, arm: 90 mm, taper: cosine}
scan: 40 deg
methods: [mom, aisi, rt]
