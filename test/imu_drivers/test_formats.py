"""Formats and variants of which there is no real file here, written as their makers describe them."""

import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from imu_drivers import read_recording, require_motion_data
from limb_core import LimbtrackError
from support.readers import G, assert_motion, only, rocking, table, write

T, GYR, ACC, MAG = rocking()
ROW = np.arange(len(T))
DEG = np.degrees(GYR)
DOT = "PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z"
MT = "// General information: \n//  MT Manager version: 2019.2.0 \n//  DeviceId: {}\n"
MT += "PacketCounter\tSampleTimeFine\tAcc_X\tAcc_Y\tAcc_Z\tFreeAcc_X\tFreeAcc_Y\tFreeAcc_Z\tGyr_X\tGyr_Y\tGyr_Z"


def clock(layout, start=datetime(2024, 3, 9, 23, 59, 58)):
    return [(start + timedelta(seconds=t)).strftime(layout)[:-3] for t in T]


def test_dot_files_on_either_side_of_the_clock_wrap_are_joined_on_time(tmp_path):
    ticks = (2**32 - 1_000_000 + ROW * 10_000) % 2**32
    write(tmp_path / "A_20230110_154846.csv", table(DOT, ROW, ticks, ACC, DEG))
    write(tmp_path / "B_20230110_154847.csv", table(DOT, ROW[:250], ticks[150:], ACC[150:], DEG[150:]))
    sensors = read_recording(tmp_path).sensors
    assert_motion(sensors["A"], 4293.967296 + T, GYR, ACC)
    assert_motion(sensors["B"], 4293.967296 + T[150:], GYR[150:], ACC[150:])


def test_unsynchronised_dots_are_joined_by_their_start_times(tmp_path, caplog):
    for name, clock_us, start in (("A", 5e6, "13_000"), ("B", 900e6, "13_250")):
        heading = f"sep=,\nSyncStatus:,Un-synced\nStartTime: ,2021-08-20_20:21:{start} GMT+8\n{DOT}"
        write(tmp_path / f"{name}.csv", table(heading, ROW, clock_us + T * 1e6, ACC, DEG))
    sensors = read_recording(tmp_path).sensors
    assert sensors["B"].t[0] - sensors["A"].t[0] == pytest.approx(0.25)
    assert "not synchronised" in caplog.text


def test_a_dot_log_in_tenths_of_milliseconds(tmp_path):
    recording = read_recording(write(tmp_path / "logfile_D4-22-CD-00-38-5A.csv", table(DOT, ROW, T * 1e4, ACC, DEG)))
    assert_motion(recording.sensors["D422CD00385A"], T, GYR, ACC)


def test_dot_increments_become_rates(tmp_path):
    turns = Rotation.from_rotvec(GYR / 100).as_quat()[:, [3, 0, 1, 2]]
    heading = "PacketCounter,SampleTimeFine,dq_W,dq_X,dq_Y,dq_Z,dv[1],dv[2],dv[3]"
    path = write(tmp_path / "dot.csv", table(heading, ROW, T * 1e6, turns, ACC / 100))
    assert_motion(only(read_recording(path)), T, GYR, ACC)


def test_mt_manager_takes_its_time_from_sample_time_fine(tmp_path):
    ticks = (2**32 - 5000 + ROW * 100) % 2**32
    path = write(tmp_path / "a.txt", table(MT.format("0380062A"), ROW, ticks, ACC, ACC * 0, GYR, delimiter="\t"))
    assert_motion(read_recording(path).sensors["0380062A"], (2**32 - 5000) / 1e4 + T, GYR, ACC)


def test_mt_manager_counters_wrap_and_keep_their_gaps(tmp_path):
    rows = {"00B40001": np.delete(ROW, [7, 8]), "00B40002": ROW[120:]}
    for name, kept in rows.items():
        columns = ((65436 + kept) % 65536, [""] * len(kept), ACC[kept], ACC[kept] * 0, GYR[kept])
        write(tmp_path / f"MT_{name}.txt", table(MT.format(name), *columns, delimiter="\t"))
    for name, sensor in read_recording(tmp_path, rate=100).sensors.items():
        assert_motion(sensor, T[rows[name]], GYR[rows[name]], ACC[rows[name]])


def sensor_logger(folder, metadata=None, **streams):
    for name, values in streams.items():
        stamps = [str(1_760_565_906_000_000_000 + row * 10_000_000) for row in ROW.tolist()]
        write(folder / f"{name}.csv", table("time,seconds_elapsed,z,y,x", stamps, T, values[:, ::-1]))
    if metadata:
        write(folder / "Metadata.csv", f"version,device name,platform,standardisation\n3,Phone,{metadata}")
    write(folder / "Annotation.csv", "")
    return folder


@pytest.mark.parametrize(
    ("metadata", "streams"),
    [
        ("android,false", {"Accelerometer": ACC * 0.01, "TotalAcceleration": ACC, "Gravity": ACC * 0.5}),
        (None, {"TotalAcceleration": ACC}),
        ("android,false", {"Accelerometer": ACC * 0.1, "Gravity": ACC * 0.9}),
        ("ios,false", {"Accelerometer": ACC * -0.1, "Gravity": ACC * -0.9, "GyroscopeUncalibrated": GYR + 1}),
        ("ios,true", {"Accelerometer": ACC * 0.1, "Gravity": ACC * 0.9}),
        ("ios,false", {"Accelerometer": ACC * 0.1, "AccelerometerUncalibrated": -ACC / G}),
    ],
)
def test_sensor_logger_gives_acceleration_with_gravity_upward(tmp_path, caplog, metadata, streams):
    folder = sensor_logger(tmp_path, metadata, Gyroscope=GYR, Magnetometer=MAG * 1e6, **streams)
    assert_motion(read_recording(folder).sensors["imu"], 1_760_565_906 + T, GYR, ACC, MAG)
    assert "WARNING" not in caplog.text


def test_sensor_logger_without_metadata_warns_of_the_sign(tmp_path, caplog):
    require_motion_data(
        read_recording(sensor_logger(tmp_path, Gyroscope=GYR, Accelerometer=ACC * 0.1, Gravity=ACC * 0.9))
    )
    assert "sign" in caplog.text


def phyphox(folder, android):
    def heading(name, unit):
        return ",".join(
            ['"Time (s)"', *(f'"{name} {a} ({unit})"' if android else f'"{a.upper()} ({unit})"' for a in "xyz")]
        )

    fast_t, _, fast_acc, _ = rocking(1700, 400)
    write(
        folder / "Accelerometer.csv", table(heading("Acceleration", "m/s^2"), fast_t[1:], fast_acc[1:], number="%.9E")
    )
    write(folder / "Gravity.csv", table(heading("Acceleration", "m/s^2"), T, -ACC))
    write(folder / "Linear Acceleration.csv", table(heading("Linear Acceleration", "m/s^2"), T, ACC * 0.01))
    write(folder / "Gyroscope.csv", table(heading("Gyroscope", "rad/s"), T[1:], GYR[1:]))
    write(folder / "Magnetometer.csv", table(heading("Magnetic field", "µT"), T[::2], MAG[::2] * 1e6))
    write(folder / "Location.csv", '"Time (s)","Latitude (°)","Longitude (°)"\n')
    write(folder / "meta" / "device.csv", '"property","value"\n"version","1.1.11"\n')
    return folder


@pytest.mark.parametrize("android", [True, False])
def test_phyphox_joins_its_files_on_the_gyroscope(tmp_path, android):
    sensor = read_recording(phyphox(tmp_path, android)).sensors["imu"]
    assert_motion(sensor, T[1:], GYR[1:], ACC[1:], MAG[::2])
    np.testing.assert_allclose(sensor.mag_t, T[::2])


def test_a_zip_reads_like_its_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "walk.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in phyphox(tmp_path / "walk", True).rglob("*.csv"):
            archive.write(file, file.relative_to(tmp_path))
    assert_motion(only(read_recording(tmp_path / "walk.zip")), T[1:], GYR[1:], ACC[1:])


def test_phones_in_folders_named_after_segments(tmp_path):
    phyphox(tmp_path / "trunk", True)
    phyphox(tmp_path / "left_forearm", False)
    assert set(read_recording(tmp_path).sensors) == {"trunk", "left_forearm"}


def test_witmotion_pc_export_in_gbk_uses_the_chip_clock(tmp_path):
    names = ["时间", "设备名称", "片上时间()"]
    names += [
        f"{name}{a}({unit})" for name, unit in (("加速度", "g"), ("角速度", "°/s"), ("磁场", "?t")) for a in "XYZ"
    ]
    host = ["10:49:57.376"] * len(T)
    columns = (host, ["WIT12.TXT"] * len(T), clock("%Y-%m-%d %H:%M:%S:%f"), ACC / G, DEG, MAG * 1e6)
    path = write(tmp_path / "data_.txt", table("\t".join(names), *columns, delimiter="\t").encode("gbk"))
    assert_motion(only(read_recording(path)), 1710028798 + T, GYR, ACC, MAG)


def test_witmotion_app_export_with_two_sensors_taking_turns(tmp_path):
    heading = "time\tDeviceName\tChipTime()\tAccX(g)\tAccY(g)\tAccZ(g)\tAsX(°/s)\tAsY(°/s)\tAsZ(°/s)"
    times = list(np.repeat(clock("%Y-%m-%dT%H:%M:%S.%f"), 2))
    devices = ["WTLA(d2:00:00:00:00:01)", "WTRA(d2:00:00:00:00:02)"] * len(T)
    both = [np.stack([values, -values], axis=1).reshape(-1, 3) for values in (ACC / G, DEG)]
    path = write(tmp_path / "a.txt", table(heading, times, devices, ["null"] * len(times), *both, delimiter="\t"))
    sensors = read_recording(path).sensors
    assert_motion(sensors["WTLA"], 1710028798 + T, GYR, ACC)
    assert_motion(sensors["WTRA"], 1710028798 + T, -GYR, -ACC)


def test_old_witmotion_export_runs_across_midnight(tmp_path):
    heading = "StartTime: 2019-05-01\naddress\tTime(s)\tChipTime\tax(g)\tay(g)\taz(g)\twx(deg/s)\twy(deg/s)\twz(deg/s)"
    columns = (["0x50"] * len(T), clock("%H:%M:%S.%f"), [""] * len(T), ACC / G, DEG)
    path = write(tmp_path / "a.txt", table(heading, *columns, delimiter="\t"))
    assert_motion(only(read_recording(path)), 86398 + T, GYR, ACC)


@pytest.mark.parametrize(
    ("accelerometer", "gyroscope"),
    [("Accel_WR", "Gyro"), ("LSM6DSV_ACC", "LSM6DSV_GYRO")],
    ids=["Shimmer3", "Shimmer3R"],
)
def test_consensys_with_tabs_and_uncalibrated_twins(tmp_path, accelerometer, gyroscope):
    signals = [(accelerometer, "UNCAL"), (accelerometer, "CAL"), (gyroscope, "CAL")]
    names = ["Mag_1_TimestampSync_Unix_CAL", *(f"Mag_1_{name}_{a}_{kind}" for name, kind in signals for a in "XYZ")]
    units = ["ms", *["no_units"] * 3, *["m/(s^2)"] * 3, *["deg/s"] * 3]
    heading = '"sep=\t"\n' + "\t".join(names) + "\t\n" + "\t".join(units) + "\t"
    content = table(heading, 1.6e12 + T * 1e3, ACC * 1671, ACC, DEG, [""] * len(T), delimiter="\t", number="%.15g")
    assert_motion(read_recording(write(tmp_path / "s.csv", content)).sensors["Mag_1"], 1.6e9 + T, GYR, ACC)


def test_shimmer_capture_has_four_heading_rows(tmp_path):
    names = ["Timestamp", *(f"{name} {a}" for name in ("Low Noise Accelerometer", "Gyroscope") for a in "XYZ")]
    rows = (["Shimmer"] * 7, names, ["CAL"] * 7, ["mSecs", *["m/(sec^2)*"] * 3, *["deg/sec*"] * 3])
    path = write(tmp_path / "s.csv", table("\n".join(map(",".join, rows)), T * 1e3, ACC, DEG))
    assert_motion(read_recording(path).sensors["Shimmer"], T, GYR, ACC)


@pytest.mark.parametrize(
    ("heading", "per_second", "per_radian", "per_ms2"),
    [
        ("time,gx,gy,gz,ax,ay,az", 1, 1, 1),
        ("millis,GyroX,GyroY,GyroZ,AccelX,AccelY,AccelZ", 1e3, 180 / np.pi, 1 / G),
        ("timestamp,x_gyro,y_gyro,z_gyro,x_acc,y_acc,z_acc", 1e6, 180 / np.pi, 1000 / G),
        ("time_ms,gyro_x_dps,gyro_y_dps,gyro_z_dps,acc_x_g,acc_y_g,acc_z_g", 1e3, 180 / np.pi, 1 / G),
        ("t [ms],wx [°/s],wy [°/s],wz [°/s],ax [m/s²],ay [m/s²],az [m/s²]", 1e3, 180 / np.pi, 1),
        ("t,gyr_x,gyr_y,gyr_z,acc_x,acc_y,acc_z", 1e3, 180 / np.pi, 1 / G),
        ("t,gyr_x,gyr_y,gyr_z,acc_x,acc_y,acc_z\nms,deg/s,deg/s,deg/s,g,g,g", 1e3, 180 / np.pi, 1 / G),
        ("t,gyr_x,gyr_y,gyr_z,ax,ay,az", 1, 1, 1),
        ("# time,gx,gy,gz,ax,ay,az", 1, 1, 1),
        (
            "%time," + ",".join(f"field.{n}.{a}" for n in ("angular_velocity", "linear_acceleration") for a in "xyz"),
            *(1e9, 1, 1),
        ),
        (
            "#timestamp [ns],"
            + ",".join(f"{n}_RS_S_{a} [{u}]" for n, u in (("w", "rad s^-1"), ("a", "m s^-2")) for a in "xyz"),
            *(1e9, 1, 1),
        ),
    ],
)
def test_any_csv_with_telling_names(tmp_path, heading, per_second, per_radian, per_ms2):
    path = write(tmp_path / "any.csv", table(heading, T * per_second, GYR * per_radian, ACC * per_ms2))
    assert_motion(only(read_recording(path)), T, GYR, ACC)


def test_a_column_of_sensor_names_splits_the_rows(tmp_path):
    both = [np.repeat(values, 2, axis=0) for values in (T, GYR, ACC)]
    content = table("sensor,t,gyr_x,gyr_y,gyr_z,acc_x,acc_y,acc_z", ["Trunk", "left hand"] * len(T), *both)
    sensors = read_recording(write(tmp_path / "long.csv", content)).sensors
    assert list(sensors) == ["trunk", "left_hand"]
    assert_motion(sensors["left_hand"], T, GYR, ACC)


def test_decimal_commas_between_commas_are_refused(tmp_path):
    content = table("t,gyr_x,gyr_y,gyr_z,acc_x,acc_y,acc_z", T, GYR, ACC, number="%.4f").replace(".", ",")
    with pytest.raises(LimbtrackError, match="14 cells under 7 column names"):
        read_recording(write(tmp_path / "a.csv", content))


def test_a_missing_axis_is_named(tmp_path):
    path = write(tmp_path / "a.csv", table("t,gyr_x,gyr_y,acc_x,acc_y,acc_z", T, GYR[:, :2], ACC))
    with pytest.raises(LimbtrackError, match="no gyroscope column for z"):
        read_recording(path)
