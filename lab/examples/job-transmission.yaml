# Calibrated transmission from Touchstone files. To try it, make some first:
#   lab run plate-swap.yaml --sim --out plates
#   lab export plates --format touchstone --out sweeps
#   lab analyze job-transmission.yaml
analysis: transmission
standards:
  - {file: sweeps/000000_thru.s2p, layers: []}
  - file: sweeps/000001_ptfe-5.s2p
    layers: [{eps: 2.1, tan_delta: 0.0002, thickness: 5 mm, u_thickness: 0.02 mm, u_eps: 1 %}]
  - file: sweeps/000002_ptfe-10.s2p
    layers: [{eps: 2.1, tan_delta: 0.0002, thickness: 10 mm, u_thickness: 0.02 mm, u_eps: 1 %}]
samples:
  - name: sample
    file: [sweeps/000003_sample.s2p, sweeps/000007_sample.s2p]   # several files are repeats
    layers: [{unknown: true, thickness: 8.8 mm}]                 # optional: find its permittivity
