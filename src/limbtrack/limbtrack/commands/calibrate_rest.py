"""`limbtrack calibrate rest`."""

from arm_kinematics.published.three_steps import calibrate_rest
from imu_drivers import read_recording
from imu_fusion import align
from limb_core.calibration import load_calibration, update_calibration
from limb_core.calibration.sensor import correct
from limb_core.errors import LimbtrackError
from limb_core.rig import load_rig
from limb_core.segments import ARM_SEGMENTS
from limbtrack.options import CalibrationOutput, Input, Rate, RigFile


def command(path: Input, output: CalibrationOutput, rig_file: RigFile = None, rate: Rate = None) -> None:
    """The three calibration steps of `--method rpmc`, from one recording. The default method does not need them.

    Hold still for 3 s three times: the sensors side by side on the table with their x axes forward, then worn with
    the arm straight forward and the thumb up, then a rest pose. This replaces the body calibration in the file.
    """
    rig, calibration = load_rig(rig_file), load_calibration(output, missing_ok=True)
    recording = read_recording(path, rig, rate=rate, calibration=calibration.sensors)
    names = [name for name in ARM_SEGMENTS if name in recording.sensors]
    if not names:
        raise LimbtrackError(f"No sensor in {path} is on the trunk or an arm. Pass --rig to say which is worn where.")
    body, rest_pose = calibrate_rest(correct(align(recording, names), calibration.sensors), rig, str(path))
    update_calibration(output, body=body, rest_pose=rest_pose)
    print(f"Wrote {output}.")
