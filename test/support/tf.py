"""TF messages as matrices, by other means than the code under test."""

import numpy as np
from scipy.spatial.transform import Rotation


def seconds(stamp):
    return stamp.sec + 1e-9 * stamp.nanosec


def tree(*messages):
    """{child: (parent, 4 x 4 matrix)} of some TFMessages."""
    links = {}
    for message in messages:
        for link in message.transforms:
            shift, turn = link.transform.translation, link.transform.rotation
            matrix = np.eye(4)
            matrix[:3, :3] = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).as_matrix()
            matrix[:3, 3] = shift.x, shift.y, shift.z
            links[link.child_frame_id] = link.header.frame_id, matrix
    return links


def lookup(links, frame, root="world"):
    return np.eye(4) if frame == root else lookup(links, links[frame][0], root) @ links[frame][1]
