# How blunt a tip must be for the fast methods. The moment method takes a few minutes.
analysis: radome
title: Ogive against tip radius
frequency: 9.99308193 GHz                # a wavelength of 30 mm
wall: [{eps: 4, thickness: 6 mm}]
shape:
  kind: ogive
  base: 630 mm
  length: 1260 mm
  tip_radius: {start: 30 mm, stop: 300 mm, step: 30 mm}
antenna: {width: 300 mm, pivot: 150 mm, arm: 120 mm, taper: cosine}
scan: 0 deg
methods: [mom, aisi, rt]
