import importlib.util
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

# In a process of its own, because OpenSim brings its own copy of ezc3d's library.
READ = """
import json, opensim
opensim.Logger.removeFileSink()
opensim.Logger.setLevelString("Off")
turns, angles = opensim.TimeSeriesTableQuaternion("orientations.sto"), opensim.TimeSeriesTable("angles.mot")
q = turns.getRowAtIndex(500).getElt(0, turns.getColumnIndex("radius_r_imu"))
print(json.dumps({
    "rows": [turns.getNumRows(), angles.getNumRows(), opensim.Storage("angles.mot").getSize()],
    "rate": float(turns.getTableMetaDataAsString("DataRate")),
    "in_degrees": opensim.Storage("angles.mot").isInDegrees(),
    "wxyz": [q.get(i) for i in range(4)],
    "angles": {name: angles.getDependentColumn(name)[500] for name in angles.getColumnLabels()},
}))
"""


@pytest.mark.skipif(not importlib.util.find_spec("opensim"), reason="opensim has no wheel for this Python")
def test_opensim_reads_back_what_was_tracked(cli, drinking, tmp_path):
    files = ("--rig", drinking.rig, "--calibration", drinking.calibration)
    assert cli("track", drinking.recording, *files, "--opensim", "-o", tmp_path).status == 0
    read = json.loads(subprocess.check_output([sys.executable, "-c", READ], cwd=tmp_path).splitlines()[-1])
    poses, joints = (pd.read_csv(tmp_path / name) for name in ("poses.csv", "joints.csv"))
    assert (read["rows"], round(read["rate"]), read["in_degrees"]) == ([len(poses)] * 3, 120, True)
    np.testing.assert_allclose(
        read["wxyz"], poses.loc[500, [f"right_forearm_imu.q{axis}" for axis in "wxyz"]], atol=1e-6
    )
    assert read["angles"]["elbow_flex_r"] == pytest.approx(joints.loc[500, "right_elbow_flexion_deg"])

    trunk, arm = (
        Rotation.from_quat([poses.loc[500, f"{name}.q{axis}"] for axis in "xyzw"])
        for name in ("trunk", "right_upper_arm")
    )
    y_up = Rotation.from_euler("x", -90, degrees=True)
    expected = (y_up * trunk.inv() * arm * y_up.inv()).as_euler("ZXY", degrees=True)
    np.testing.assert_allclose(
        [read["angles"][f"arm_{name}_r"] for name in ("flex", "add", "rot")], expected, atol=1e-3
    )
