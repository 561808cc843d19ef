"""Body calibration through std_srvs/Trigger services, on the samples that a tracker node receives."""

import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from imu_fusion.nodes._tracker import TrackerNode
from limb_core import Block, LimbtrackError, Setup, load_calibration
from limb_core.calibration import update_calibration
from limb_core.calibration.body import BodyCalibration
from limb_core.calibration.sensor import correct
from limb_core.ros.diagnostics import steady_timer

POSE_TIME_S = 3.0
LONGEST_MOTION_S = 180.0

#: From held poses and free movements to a calibration and a verdict in words. Raises LimbtrackError.
Solver = Callable[[Mapping[str, Block], Sequence[Block], Setup], tuple[BodyCalibration, str]]
#: Raises LimbtrackError if the samples will not do for the named pose.
PoseCheck = Callable[[str, Block], object]


class LiveCalibration:
    """Offers ~/calibrate/<pose>, ~/calibrate/start_motion, ~/calibrate/finish and ~/calibrate/cancel."""

    def __init__(self, node: TrackerNode, poses: Sequence[str], check: PoseCheck, solve: Solver) -> None:
        self._node, self._check, self._solve = node, check, solve
        self._poses: dict[str, Block] = {}
        self._motions: list[Block] = []
        self._capture: list[Block] | None = None
        self._moving = self._busy = False
        self._waits: list[tuple[Callable[[], bool], Future]] = []
        self._worker = ThreadPoolExecutor(1)
        steps: dict[str, Callable[[], Awaitable[str]]] = {pose: partial(self._hold, pose) for pose in poses}
        steps |= {"start_motion": self._move, "finish": self._finish, "cancel": self._cancel}
        group = ReentrantCallbackGroup()  # a service that waits must not hold up the samples
        for name, step in steps.items():
            node.create_service(Trigger, f"~/calibrate/{name}", self._service(step), callback_group=group)
        node.listeners.append(self._collect)
        steady_timer(node, 0.1, self._wake)

    def _service(self, step: Callable[[], Awaitable[str]]) -> Callable[..., Awaitable[Trigger.Response]]:
        async def serve(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            if self._busy:
                response.message = "Another calibration step is still running."
                return response
            self._busy = True
            try:
                response.success, response.message = True, await step()
            except LimbtrackError as error:
                response.success, response.message = False, str(error)
            finally:
                self._busy = False
            return response

        return serve

    async def _hold(self, pose: str) -> str:
        self._begin(moving=False)
        deadline = time.monotonic() + 3 * POSE_TIME_S
        await self._until(lambda: self._captured_s() >= POSE_TIME_S or time.monotonic() > deadline)
        long_enough, block = self._captured_s() >= POSE_TIME_S, self._end()
        if block is None or not long_enough:
            raise LimbtrackError("No samples arrive. Check the sensors.")
        self._check(pose, block)
        self._poses[pose] = block
        return f"{pose} is recorded."

    async def _move(self) -> str:
        self._begin(moving=True)
        return "Move every joint through its range, then finish."

    async def _finish(self) -> str:
        self._end()
        path = self._node.calibration_path
        if path is None:
            raise LimbtrackError("There is no file to keep the calibration in. Set the parameter `calibration`.")
        if not self._poses:
            raise LimbtrackError("No pose is recorded yet. Hold a pose first.")
        setup = self._node.setup
        stored = Setup(setup.sensors, setup.rig, load_calibration(path, missing_ok=True), setup.method)
        job = self._worker.submit(self._solve, self._poses, self._motions, stored)
        await self._until(job.done)
        body, verdict = job.result()
        update_calibration(path, body=body)
        self._node.follow_calibration_file()
        await self._cancel()
        return verdict

    async def _cancel(self) -> str:
        self._poses, self._motions, self._capture = {}, [], None
        return "The recorded steps are discarded."

    def _begin(self, moving: bool) -> None:
        self._end()
        self._capture, self._moving = [], moving

    def _end(self) -> Block | None:
        blocks, self._capture = self._capture, None
        if not blocks:
            return None
        block = correct(Block.concatenate(blocks), self._node.setup.calibration.sensors)
        if self._moving:
            self._motions.append(block)
        return block

    def _captured_s(self) -> float:
        return float(self._capture[-1].t[-1] - self._capture[0].t[0]) if self._capture else 0.0

    def _collect(self, block: Block) -> None:
        if self._capture is None:
            return
        if self._capture and block.t[0] < self._capture[0].t[0]:  # a bag has looped
            self._begin(self._moving)
        self._capture.append(block)
        if self._captured_s() > LONGEST_MOTION_S:
            self._end()

    async def _until(self, condition: Callable[[], bool]) -> None:
        future: Future = Future(executor=self._node.executor)
        self._waits.append((condition, future))
        await future

    def _wake(self) -> None:
        for wait in [wait for wait in self._waits if wait[0]()]:
            self._waits.remove(wait)
            wait[1].set_result(None)
