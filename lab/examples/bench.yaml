# What is wired where. Edit it for your bench, then:  lab check planar-scan.yaml --bench bench.yaml
analyser:
  driver: pna
  address: TCPIP::192.0.2.10::5025::SOCKET
  max_power: 0 dBm                       # no plan may ask for more
controllers:
  scanner: {driver: grbl, port: COM3}    # or /dev/ttyUSB0, or socket://HOST:PORT
  hands: {driver: manual}                # asks you, and waits
axes:
  x:
    controller: scanner
    channel: X
    travel: [-300 mm, 300 mm]            # no move leaves this
    zero: -310 mm                        # the controller's machine position at x = 0, once homed
    speed: 100 mm/s
    acceleration: 500 mm/s^2             # as set in the controller; for the time estimate
    settle: 200 ms
  y: {controller: scanner, channel: Y, travel: [-300 mm, 300 mm], zero: -310 mm, speed: 100 mm/s}
  polarization: {controller: scanner, channel: Z, travel: [0 deg, 90 deg], zero: -95 deg, speed: 45 deg/s}
  changer: {controller: hands, channel: X, travel: [0 mm, 4 mm], speed: 1 mm/s}
slots: {1: 1 mm, 2: 2 mm, 3: 3 mm, 4: 4 mm}   # by hand, any distinct positions will do
# keep_out:
#   - {name: feed, x: [250 mm, 300 mm], y: [-300 mm, -250 mm]}
allow_homing: false                      # true only if homing can never hit anything
# when_done: [python, notify.py]         # a program and its arguments; no shell
