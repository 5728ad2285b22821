# An ogive over scan angle, by three methods.  Try it:  lab analyze radome-scan-angle.yaml
analysis: radome
title: Ogive against scan angle
frequency: 9.99308193 GHz                # a wavelength of 30 mm
wall: [{eps: 4, thickness: 6 mm}]
shape: {kind: ogive, base: 630 mm, length: 1260 mm, tip_radius: 60 mm}
antenna: {width: 300 mm, pivot: 150 mm, arm: 120 mm, taper: cosine}
scan: {start: 0 deg, stop: 60 deg, step: 1 deg}
methods: [mom, aisi, rt]                 # mom is exact, and takes nearly all of the time
