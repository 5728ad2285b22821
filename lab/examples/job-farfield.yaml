# A far field from a scan table. To try it, make one first:
#   lab run planar-scan.yaml --sim --out scan
#   lab export scan --format csv --out scan.csv
#   lab analyze job-farfield.yaml
analysis: farfield
file: scan.csv                           # x_mm, y_mm, polarization, re, im, and maybe frequency_hz
frequency: 10 GHz                        # needed if the table has none; else it picks one
distance: 90 mm
aperture: 120 mm
co_polarization: x
probe: ideal
planes: [0 mm]                           # the field in the aperture
export: [cut, netcdf]
