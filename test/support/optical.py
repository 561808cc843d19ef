"""A known motion, and writers of it as optical systems export it. They share no code with the readers."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

WORLD = Rotation.from_euler("zx", [70, 35], degrees=True)
Y_UP = Rotation.from_euler("xz", [90, 40], degrees=True)
MOUNTING = Rotation.from_euler("xyz", [20, -110, 45], degrees=True)
LEVER_ARM = np.array([0.03, -0.05, 0.02])
SHAPE = np.array([[0, 0, 0], [0.06, 0, 0], [0.01, 0.05, 0], [0.05, 0.04, 0.02]])


def wander(t, seed, size=1.0):
    """Three smooth signals that never repeat."""
    rng = np.random.default_rng(seed)
    frequency, phase = rng.uniform(0.1, 0.9, (6, 3)), rng.uniform(0, 7, (6, 3))
    return size / 3 * np.sin(2 * np.pi * frequency * t[:, None, None] + phase).sum(axis=1)


def sensor_pose(t, seed=0):
    return Rotation.from_rotvec(wander(t, seed)), wander(t, seed + 100, 0.3) + 1


def body_pose(t, seed=0, world=WORLD):
    """The body that carries the sensor of `sensor_pose`, in the optical system's world."""
    orientation, position = sensor_pose(t, seed)
    body = world.inv() * orientation * MOUNTING.inv()
    return body, world.inv().apply(position) - body.apply(LEVER_ARM) + [0.5, 0.2, -0.3]


def markers_of(orientation, position, shape=SHAPE):
    return np.stack([orientation.apply(point) + position for point in shape], axis=1)


def apart_deg(quaternion, rotation):
    return np.degrees((Rotation.from_quat(quaternion).inv() * rotation).magnitude()).max()


def write_rows(path, heading, *columns, delimiter=","):
    rows = (delimiter.join("" if np.isnan(v) else f"{v:.12g}" for v in row) for row in np.column_stack(columns))
    path.write_text("\n".join([*heading, *rows]) + "\n")
    return path


def write_orient(path, t, orientation):
    return write_rows(path, ["t,qx,qy,qz,qw"], t, orientation.as_quat())


def write_motive(path, t, turn, position, rotation_type="Quaternion", unit="Meters", parent_row=False):
    width = turn.shape[1] + 3
    heading = [
        f"Format Version,1.24,Take Name,t,Take Notes,,Rotation Type,{rotation_type},Length Units,{unit}",
        "",
        ",Type" + ",Rigid Body" * width,
        ",Name" + ",wand" * width,
        ",ID" + ",7" * width,
        *[",Parent" + "," * width] * parent_row,
        "," + ",Rotation" * turn.shape[1] + ",Position" * 3,
        "Frame,Time (Seconds)," + ",".join("XYZW"[: turn.shape[1]]) + ",X,Y,Z",
    ]
    return write_rows(path, heading, np.arange(len(t)), t, turn, position)


def write_vicon(path, title, rate, name, axes, units, *values):
    frames = np.arange(len(values[0])) + 1
    heading = [title, str(rate), f",,{name}", f"Frame,Sub Frame,{axes}", f",,{units}"]
    return write_rows(path, heading, frames, 0 * frames, *values)


def write_trc(path, t, names, markers):
    heading = [
        "PathFileType\t4\t(X/Y/Z)\tmade.trc",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits",
        f"{1 / (t[1] - t[0]):g}\t100\t{len(t)}\t{len(names)}\tmm",
        "Frame#\tTime\t" + "\t\t\t".join(names),
        "\t\t" + "\t".join(f"{axis}{at + 1}" for at in range(len(names)) for axis in "XYZ"),
        "",
    ]
    return write_rows(path, heading, np.arange(len(t)) + 1, t, 1e3 * markers.reshape(len(t), -1), delimiter="\t")


def write_c3d(path, rate, names, markers):
    import ezc3d

    content = ezc3d.c3d()
    point = content["parameters"]["POINT"]
    point["RATE"]["value"], point["LABELS"]["value"], point["UNITS"]["value"] = [rate], names, ["mm"]
    content["data"]["points"] = np.concatenate([1e3 * markers.T, np.ones((1, *markers.T.shape[1:]))])
    content.write(str(path))
    return path


@cache
def _typestore(ros1):
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    own = {
        "tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms",
        "mocap4r2_msgs/msg/RigidBody": "string rigid_body_name\ngeometry_msgs/Pose pose",
        "mocap4r2_msgs/msg/RigidBodies": "std_msgs/Header header\nuint32 frame_number\nRigidBody[] rigidbodies",
    }
    for name, text in own.items():
        if name not in store.types:
            store.register(get_types_from_msg(text, name))
    return store


class RosBag:
    """Poses as ROS 1 or ROS 2 messages, serialised by rosbags."""

    def __init__(self, ros1=False):
        self.ros1, self.rows, self.store = ros1, [], _typestore(ros1)

    def _new(self, name, *fields):
        package, _, name = name.rpartition("/")
        return self.store.types[f"{package or 'geometry'}_msgs/msg/{name}"](*fields)

    def _message(self, kind, t, parent, child, p, q):
        new = self._new
        stamp = self.store.types["builtin_interfaces/msg/Time"](int(t // 1), int(t % 1 * 1e9))
        header = new("std/Header", *[0] * self.ros1, stamp, parent)
        pose = new("Pose", new("Point", *p), new("Quaternion", *q))
        if kind == "Odometry":
            twist = new("TwistWithCovariance", new("Twist", *[new("Vector3", 0.0, 0.0, 0.0)] * 2), np.zeros(36))
            return new("nav/Odometry", header, child, new("PoseWithCovariance", pose, np.zeros(36)), twist)
        if kind == "RigidBodies":
            return new("mocap4r2/RigidBodies", header, 0, [new("mocap4r2/RigidBody", child, pose)])
        if kind == "PoseStamped":
            return new(kind, header, pose)
        transform = new("TransformStamped", header, child, new("Transform", new("Vector3", *p), pose.orientation))
        return new("tf2/TFMessage", [transform]) if kind == "TFMessage" else transform

    def add(self, topic, kind, t, quaternions, positions, parent="world", child="wand"):
        for time, q, p in zip(t, quaternions, positions, strict=True):
            self.rows.append((int(time * 1e9), topic, self._message(kind, time, parent, child, p, q)))
        return self

    def write(self, path):
        from rosbags import rosbag1, rosbag2

        serialise = self.store.serialize_ros1 if self.ros1 else self.store.serialize_cdr
        with rosbag1.Writer(path) if self.ros1 else rosbag2.Writer(path, version=8) as writer:
            kinds = {topic: message.__msgtype__ for _, topic, message in self.rows}
            connections = {t: writer.add_connection(t, kind, typestore=self.store) for t, kind in kinds.items()}
            for time_ns, topic, message in sorted(self.rows, key=lambda row: row[0]):
                writer.write(connections[topic], time_ns, serialise(message, kinds[topic]))
        return path
