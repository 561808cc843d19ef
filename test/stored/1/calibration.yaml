# Written by `limbtrack calibrate`. SI units; quaternions are x y z w.
version: 1
sensors:
  trunk:
    gyr:
      formula: corrected = matrix @ (raw - offset)
      matrix:
      - [1.002, 0.001, -0.002]
      - [0.001, 0.998, 0.0005]
      - [-0.002, 0.0005, 1.001]
      offset: [0.001, -0.002, 0.0005]
      acc_sensitivity:
      - [1.0e-05, 0.0, 0.0]
      - [0.0, 2.0e-05, 0.0]
      - [0.0, 0.0, 3.0e-05]
      unit: rad/s
      raw_unit: rad/s
      verdict:
        grade: fair
        summary: The coverage is partial.
        advice: [Turn the sensor over.]
        undetermined: [scale_z]
    acc:
      formula: corrected = matrix @ (raw - offset)
      matrix:
      - [1.002, 0.001, -0.002]
      - [0.001, 0.998, 0.0005]
      - [-0.002, 0.0005, 1.001]
      offset: [0.01, 0.02, -0.01]
      unit: m/s^2
      raw_unit: m/s^2
      verdict:
        grade: fair
        summary: The coverage is partial.
        advice: [Turn the sensor over.]
        undetermined: [scale_z]
    mag:
      formula: corrected = matrix @ (raw - offset)
      matrix:
      - [1.002, 0.001, -0.002]
      - [0.001, 0.998, 0.0005]
      - [-0.002, 0.0005, 1.001]
      offset: [1.0e-06, -2.0e-06, 5.0e-07]
      unit: T
      raw_unit: T
      file_scale: 1.0e-06
      field: 4.8e-05
      array_from_sensor:
      - [0.0, 1.0, 0.0]
      - [-1.0, 0.0, 0.0]
      - [0.0, 0.0, 1.0]
      method: ellipsoid
      verdict:
        grade: fair
        summary: The coverage is partial.
        advice: [Turn the sensor over.]
        undetermined: [scale_z]
    noise:
      gyr_density: 0.00017
      gyr_bias_walk: 2.0e-05
      acc_density: 0.0015
      mag_stddev: 4.0e-07
      verdict:
        grade: fair
        summary: The coverage is partial.
        advice: [Turn the sensor over.]
        undetermined: [scale_z]
body:
  segments:
    trunk:
      segment_from_sensor: [0.23031609328275235, 0.7321585026035508, 0.27075136273136124, 0.5810267840809128]
      position: [0.0874, -0.0063, 0.4086]
    right_upper_arm:
      segment_from_sensor: [0.3855720622855407, 0.48423977567495813, -0.16967934037377785, 0.7668474071739834]
      position: [0.0105, -0.0435, -0.169]
    right_forearm:
      segment_from_sensor: [-0.5050256083940784, -0.6793963263323022, 0.4250929251569757, 0.32041499904631326]
      position: [-0.0073, -0.0204, -0.2071]
  joints:
    right_upper_arm:
      from_parent: [-0.1609, -0.0714, -0.1401]
      from_child: [-0.1471, 0.0941, -0.0006]
      spread: [0.0122, 0.0114]
      n_pose: [0.3149255529365835, -0.43199056904707833, -0.13140018468610198, 0.8348293453313838]
    right_forearm:
      from_parent: [0.1384, -0.0461, -0.0803]
      from_child: [0.0195, -0.1813, -0.102]
      spread: [0.0108, 0.0106]
      axes:
        in_parent: [0.11472168196782347, 0.6557269635247728, -0.7462312543662685]
        in_child: [-0.006779477105342185, -0.8939372519237476, -0.4481408576699924]
        cosine: 0.013707999935754578
        spread: 0.0726478130937218
      n_pose: [0.5938994950301572, 0.5977509463851575, -0.3954066519571453, 0.365555434218415]
  n_pose:
    trunk:
      gyr: [0.0013869619916104456, -0.0023589357429064216, 0.0022065466431874193]
      acc: [-7.120850269806464, 6.512601495142032, -1.6796143846280065]
      mag: [4.4810640320714684e-05, -1.140468811707437e-05, 1.1426491528899888e-05]
    right_upper_arm:
      gyr: [0.003983667165352064, 7.527027500503669e-05, -0.003936312960880961]
      acc: [-8.511969262666023, 4.32557426792927, 2.163312905124044]
      mag: [4.0514349744018853e-05, -4.799414692554066e-06, -2.578599797346929e-05]
    right_forearm:
      gyr: [0.009111077164368327, -0.004160567430382042, -0.0030976961130235446]
      acc: [0.22161424069393243, -8.847844529235566, -4.260599545610547]
      mag: [1.940007728325995e-05, 4.1526107242338004e-05, 1.3383164838264073e-05]
  residuals:
    trunk:
      gyr_bias: [0.0008636590852267496, -0.0027049922972869483, 0.0018173553508573177]
      acc_bias: [0.04198401238701081, 0.032304017636335544, 0.01788129952169357]
      mag_offset: [2.3849857488267265e-09, 4.2116169321150175e-08, -5.445836879167909e-08]
      corrections: none
    right_upper_arm:
      gyr_bias: [0.002596630277855338, -0.0031836713416349034, -0.0030181474055272456]
      acc_bias: [0.019019135875942096, -0.025127212030305084, 0.03631911682008773]
      mag_offset: [-3.48062376781668e-08, -2.650172467611995e-07, -2.521818715608822e-07]
      corrections: none
    right_forearm:
      gyr_bias: [0.00734101447811514, -0.003504847398349373, 0.0005988205036186985]
      acc_bias: [-0.016387448746987252, -0.021470142378028367, 0.010171365440666881]
      mag_offset: [-2.6103191497183956e-07, 3.624213422061796e-08, 3.097865323782566e-07]
      corrections: none
  field: [2.195459629827687e-05, -4.264691243906526e-05]
  quality:
    grade: good
    advice: []
    notes: [The joint centres of right_upper_arm are 33 cm apart.]
    mounting_spread_deg: {trunk: 6.8, right_upper_arm: 3.7, right_forearm: 4.0}
rest_pose:
  right_forearm:
    room_from_segment: [0.0, 0.6, 0.0, 0.8]
    field: [2.0e-05, 1.0e-06, -4.3e-05]
    charger_field: [2.1e-05, 0.0, -4.2e-05]
    gravity: 9.81
    gyr_bias: [0.001, 0.002, -0.001]
coil:
  moments: [0.17, 0.18, 0.19]
  uncertainty: 0.02
magnet:
  right_hand:
    moment: [2.1, 0.1, 2.3]
    position: [0.001, 0.0, 0.013]
    elongation: -1.0e-05
    moment_spread: 0.02
    position_spread: 0.001
