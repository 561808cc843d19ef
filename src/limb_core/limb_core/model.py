"""The URDF of a person, and its joint positions and link poses from the poses of the segments."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from xml.etree import ElementTree

import numpy as np
import xacro

from limb_core.arrays import Array
from limb_core.errors import LimbtrackError, suggest
from limb_core.rig.body import Body
from limb_core.rotations import IDENTITY_POSE
from limb_core.segments import PARENT, SEGMENTS, WORLD
from limb_core.share import share_path

_LENGTHS = ("trunk", "shoulder_width", "upper_arm", "forearm", "hand")
_FRAME_NAME = re.compile(r"[A-Za-z][\w/.-]*")
# For turns a, b, c about x, y, z, this takes the quaternion to the sines, then the cosines, of (a + c) / 2 and
# (a - c) / 2, with amplitudes that depend on b alone.
_HALF_ANGLE_PAIRS = np.array([[1.0, 0, 1, 0], [1, 0, -1, 0], [0, 1, 0, 1], [0, -1, 0, 1]])


@dataclass(frozen=True)
class _Joint:
    name: str
    kind: str
    parent: str
    child: str
    origin: Array
    axis: Array

    @staticmethod
    def parse(element: ElementTree.Element) -> "_Joint":
        tags = {"axis": {"xyz": "0 0 0"}} | {part.tag: part.attrib for part in element}
        origin, axis = (np.array(tags[tag]["xyz"].split(), float) for tag in ("origin", "axis"))
        name, kind = element.attrib["name"], element.attrib["type"]
        return _Joint(name, kind, tags["parent"]["link"], tags["child"]["link"], origin, axis)


class BodyModel:
    """A person in whom the segments `tracked` move. The others are fixed to their parents.

    `links` lists (parent, child) for /tf: first the segments, in the order of `tracked`, each under its parent segment;
    then the links between a segment's joints, as side branches. `static_links` lists (parent, child, pose).
    """

    def __init__(self, body: Body, tracked: Collection[str], *, root: str = WORLD, prefix: str = "") -> None:
        _check_names(tracked, root, prefix)
        self.tracked = tuple(name for name in SEGMENTS if name in tracked)
        self.urdf = _expand(body, self.tracked, root, prefix)
        robot = ElementTree.fromstring(self.urdf)
        if sum(link.get("name") == root for link in robot.findall("link")) > 1:
            raise LimbtrackError(f"The parent frame {root} is a link of the model. Choose another, or set a prefix.")
        joints = [_Joint.parse(element) for element in robot.findall("joint")]
        moving = [joint for joint in joints if joint.kind != "fixed"]
        frame = {name: prefix + name for name in SEGMENTS} | {WORLD: root}
        segments = [frame[name] for name in self.tracked]
        self.joint_names = [joint.name for joint in moving]
        self.links = [(frame[PARENT[name]], frame[name]) for name in self.tracked]
        self.links += [(joint.parent, joint.child) for joint in moving if joint.child not in segments]
        self.static_links = [
            (joint.parent, joint.child, np.r_[joint.origin, IDENTITY_POSE[3:]])
            for joint in joints
            if joint.kind == "fixed"
        ]
        self._chains = _Chains(moving, segments)

    def state(self, local: Array) -> tuple[Array, Array]:
        """Joint positions (N, joint_names) in rad and m, and poses (N, links, 7).

        `local` is (N, tracked, 7): each segment's pose in its parent segment's frame.
        """
        positions = self._chains.positions(local)
        return positions, np.concatenate([local, self._chains.inner_poses(positions)], axis=1)


class _Chains:
    """The joints of all tracked segments, as tables that need no loop over segments."""

    def __init__(self, joints: list[_Joint], segments: list[str]) -> None:
        inner = np.array([joint.child not in segments for joint in joints], bool)
        slides = np.array([joint.kind == "prismatic" for joint in joints], bool)
        axes = np.array([joint.axis for joint in joints]).reshape(-1, 3)
        origins = np.array([joint.origin for joint in joints]).reshape(-1, 3)
        # A segment's joints follow one another in the URDF, and the last has the segment as its child.
        ends = np.flatnonzero(~inner)
        place = np.array([segments.index(joints[end].child) for end in ends], int)
        owner = place[np.searchsorted(ends, np.arange(len(joints)))]
        self._count = len(joints)
        self._turns = (ends[np.argsort(place), None] + np.arange(-2, 1)).T  # (3, segments) joint numbers

        basis = axes[self._turns.T]
        self._handedness = np.sign(np.linalg.det(basis))
        basis[:, 2] *= self._handedness[:, None]
        self._pairs = np.tile(_HALF_ANGLE_PAIRS, (len(segments), 1, 1))
        self._pairs[..., :3] = _HALF_ANGLE_PAIRS[:, :3] @ basis

        self._slides, self._slide_owner, self._slide_axes = np.flatnonzero(slides), owner[slides], axes[slides]
        self._slide_zero = np.array([origins[owner == at].sum(0) for at in owner[slides]]).reshape(-1, 3)

        self._inner, self._inner_origins = np.flatnonzero(inner), origins[inner]
        self._inner_slide_axes = (axes * slides[:, None])[inner]
        self._inner_turn_axes, self._inner_half = axes[inner], np.where(slides, 0.0, 0.5)[inner]

    def positions(self, local: Array) -> Array:
        # Bernardes and Viollet 2022. At gimbal lock one half angle is arbitrary, but then it has no effect on the pose.
        pairs = np.einsum("sij,nsj->ins", self._pairs, local[..., 3:])
        half_sum, half_difference = np.arctan2(pairs[:2], pairs[2:])
        amplitudes = np.hypot(pairs[:2], pairs[2:])
        positions = np.empty((len(local), self._count))
        positions[:, self._turns[0]] = _wrap(half_sum + half_difference)
        positions[:, self._turns[1]] = 2 * np.arctan2(amplitudes[0], amplitudes[1]) - np.pi / 2
        positions[:, self._turns[2]] = _wrap(half_sum - half_difference) * self._handedness
        if len(self._slides):
            shift = local[:, self._slide_owner, :3] - self._slide_zero
            positions[:, self._slides] = np.einsum("nji,ji->nj", shift, self._slide_axes)
        return positions

    def inner_poses(self, positions: Array) -> Array:
        values = positions[:, self._inner]
        half = (values * self._inner_half)[..., None]
        xyz = self._inner_origins + values[..., None] * self._inner_slide_axes
        return np.concatenate([xyz, np.sin(half) * self._inner_turn_axes, np.cos(half)], axis=-1)


def _wrap(angle: Array) -> Array:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def _check_names(tracked: Collection[str], root: str, prefix: str) -> None:
    for name in tracked:
        if name not in SEGMENTS:
            raise LimbtrackError(f"The model has no segment {name}. {suggest(name, SEGMENTS)}")
    for name in (root, prefix + "trunk"):
        if not _FRAME_NAME.fullmatch(name):
            raise LimbtrackError(f"{name!r} cannot name a frame. Start with a letter; use letters, digits and _/.-")


@cache
def _expand(body: Body, tracked: tuple[str, ...], root: str, prefix: str) -> str:
    arguments = {name: repr(body.length(name)) for name in _LENGTHS}
    arguments |= {"root": root, "prefix": prefix, "tracked": " ".join(tracked) or "none"}
    document = xacro.process_file(str(share_path("urdf") / "person.urdf.xacro"), mappings=arguments)
    # The element alone: the document's banner would put the path of this installation into bags.
    return f'<?xml version="1.0"?>\n{document.documentElement.toprettyxml(indent="  ")}'
