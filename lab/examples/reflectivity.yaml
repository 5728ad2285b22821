# Return loss of samples that lie on a metal plate, and the permittivity of an unknown layer.
# Try it:  lab run reflectivity.yaml --sim
procedure: reflectivity
sweep: {start: 2 GHz, stop: 18 GHz, points: 161, if_bandwidth: 100 Hz, power: 0 dBm}
repeats: 2
plates:
  - {name: empty, slot: 1, empty: true}
  - {name: metal, slot: 2, metal: true}  # it also follows drift
  - {name: absorber, slot: 3, layers: [{unknown: true, thickness: 3 mm}]}
  - name: fr4                            # a low-loss sample is measured between known absorbers
    slot: 4
    layers:
      - {eps: 5, tan_delta: 0.25, thickness: 2 mm}
      - {unknown: true, thickness: 2 mm}
      - {eps: 12, tan_delta: 0.6, thickness: 1.5 mm}
simulate:
  plates:
    absorber: [{table: absorber.csv, thickness: 3 mm}]
    fr4:
      - {eps: 5, tan_delta: 0.25, thickness: 2 mm}
      - {material: fr4, thickness: 2 mm}
      - {eps: 12, tan_delta: 0.6, thickness: 1.5 mm}
