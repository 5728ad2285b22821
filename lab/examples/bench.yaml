# What is wired where. Edit it for your bench, then:  lab doctor --bench bench.yaml
# Software is no emergency stop: wire a latching button that cuts the motors' power.
analyser:
  driver: pna                            # or ena, cmt, znb, librevna, nanovna
  address: TCPIP::192.0.2.10::5025::SOCKET
  max_power: 0 dBm                       # no plan may ask for more
controllers:
  scanner:
    driver: grbl                         # or grblhal, fluidnc, velmex, esp, zaber
    port: COM3                           # or /dev/ttyUSB0, usb:SERIAL, socket://HOST:PORT
  table: {driver: grbl, port: COM4}
axes:
  x:
    controller: scanner
    channel: X
    travel: [-300 mm, 300 mm]            # no move leaves this
    zero: -310 mm                        # the controller's machine position at x = 0, once homed
    speed: 100 mm/s
    acceleration: 500 mm/s^2             # as set in the controller; for estimates and run-ups
    settle: 200 ms
    # step: 0.005 mm                     # velmex and zaber count steps
    # backlash: 0.5 mm
    # homes: false                       # it has no home switch, so give it --position
  y: {controller: scanner, channel: Y, travel: [-300 mm, 300 mm], zero: -310 mm, speed: 100 mm/s}
  polarization: {controller: scanner, channel: Z, travel: [0 deg, 90 deg], zero: -95 deg, speed: 45 deg/s}
  changer: manual                        # asks you, and waits
  # For spheres, cylinders and cuts. Remove the axes and controllers that your bench lacks.
  turntable: {controller: table, channel: X, travel: [-185 deg, 185 deg], zero: -190 deg, speed: 20 deg/s}
  roll: {controller: table, channel: Y, travel: [-185 deg, 185 deg], zero: -190 deg, speed: 30 deg/s}   # or `roll: manual`
# slots: {1: 0 mm, 2: 500 mm}            # for a changer with a motor
# keep_out:
#   - {name: feed, x: [250 mm, 300 mm], y: [-300 mm, -250 mm]}
# instruments:                           # any of PyMeasure's, for a plan's `vary` and `log`
#   supply: {driver: keithley.Keithley2400, address: "GPIB0::24::INSTR", setup: {compliance_current: 10 mA}}
# settings:
#   bias: {instrument: supply, property: source_voltage, range: [0 V, 10 V], safe: 0 V, settle: 50 ms}
# readings:
#   current: {instrument: supply, property: current, unit: A}
allow_homing: false                      # true only if homing can never hit anything
# when_done: [python, notify.py]         # a program and its arguments; no shell
