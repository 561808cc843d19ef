# Every key of version 1. Stored files stand for those of users: never edit them.
version: 1
sensors:
  trunk:
    source: "1TRK*"
    driver: {type: xsens, port: /dev/ttyUSB0, baud: 460800, id: "00B44A12", rate: 200, configure: false, mag_unit: 4.8e-05}
  right_upper_arm:
    columns: {t: time, gyr: [gx, "-gy", gz], acc: [5, 6, -7], mag: [mx, my, mz]}
    units: {t: ms, gyr: deg/s, acc: g, mag: 1.5e-07}
    rate: 120.0
    driver: {type: witmotion, port: /dev/ttyUSB1, baud: 115200, rate: 200, configure: false, mag_unit: 1.3e-08}
  right_forearm:
    driver: {type: dot, address: "D4:22:CD:00:12:34", adapter: hci1, rate: 30, mag_unit: 5.0e-05}
  right_hand:
    driver: {type: mpu9250, bus: 3, channel: 2, mux: 0x71, address: 0x69, rate: 200.0, gyr_range: 1000, acc_range: 16}
  right_thumb_tip:
    driver: {type: mpu9150, channel: 3}
  right_index_tip:
    driver: {type: icm20948, channel: 4}
  right_middle_tip:
    driver:
      type: icm20602
      bus: 1
      chip_select: 1
      speed: 8000000.0
      rate: 500.0
      gyr_range: 500
      acc_range: 4
      magnetometer: {bus: 2, channel: 1, mux: 0x72, axes: ["y", "-x", z]}
  right_ring_tip:
    driver: {type: hub, sensor: 1, port: /dev/ttyACM0, baud: 921600}
  right_little_tip:
    driver: {type: hub, sensor: 2, udp: "127.0.0.1:7400"}
  left_upper_arm:
    driver: {type: hub, tcp: "127.0.0.1:7401"}
  left_forearm:
    driver: {type: hub, tcp_listen: "127.0.0.1:7402"}
body: {height: 1.68, trunk: 0.47, shoulder_width: 0.35, upper_arm: 0.3, forearm: 0.24, hand: 0.18}
magnet: {segment: right_hand, position: [0.0, 0.0, 0.012], moment: [2.2, 0.0, 2.2], earth_upward: -4.3e-05}
mocap:
  up: "y"
  bodies:
    trunk: {body: Thorax, mounting: [0.0, 0.0, 0.6, 0.8], lever_arm: [0.01, 0.0, 0.02]}
    right_hand: {markers: [H1, H2, H3]}
  angles: {right_elbow_flexion: "-RElbowAngles:X"}
coil:
  source: trunk
  sensors: [left_upper_arm, left_forearm]
  position: [0.0, 0.02, 0.03]
  orientation: [0.6, 0.0, 0.0, 0.8]
  hemisphere: {left_upper_arm: [0.0, 1.0, 0.0]}
  turns: 60.0
  diameter: 0.05
  current: 2.0
  burst_s: 0.075
  period_s: 0.5
