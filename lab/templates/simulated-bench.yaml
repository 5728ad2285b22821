# A simulated bench. These addresses hold only while the simulator runs.
analyser:
  driver: pna
  address: TCPIP::127.0.0.1::$analyser::SOCKET
  max_power: 10 dBm
  timeout: $timeout s
controllers:
  scanner: $scanner
  changer: $changer
  turntable: $turntable
  slide: $slide
axes:
  x: {controller: scanner, channel: X, travel: [-500 mm, 500 mm], zero: -510 mm,
      speed: 200 mm/s, acceleration: 500 mm/s^2, settle: 100 ms}
  y: {controller: scanner, channel: Y, travel: [-500 mm, 500 mm], zero: -510 mm,
      speed: 200 mm/s, acceleration: 500 mm/s^2, settle: 100 ms}
  polarization: {controller: scanner, channel: Z, travel: [-100 deg, 100 deg], zero: -110 deg,
      speed: 180 deg/s, acceleration: 720 deg/s^2, settle: 100 ms}
  z: {controller: slide, channel: X, travel: [-100 mm, 100 mm], zero: -110 mm,
      speed: 50 mm/s, acceleration: 500 mm/s^2, settle: 100 ms}
  changer: {controller: changer, channel: X, travel: [-3500 mm, 0 mm], zero: -10 mm,
      speed: 500 mm/s, acceleration: 1000 mm/s^2, settle: 300 ms}
  turntable: {controller: turntable, channel: X, travel: [-180 deg, 180 deg], zero: -190 deg,
      speed: 60 deg/s, acceleration: 120 deg/s^2, settle: 300 ms}
slots: {1: 0 mm, 2: -500 mm, 3: -1000 mm, 4: -1500 mm,
        5: -2000 mm, 6: -2500 mm, 7: -3000 mm, 8: -3500 mm}
allow_homing: $allow_homing
clock: tcp://127.0.0.1:$clock
