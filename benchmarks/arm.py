"""The arm: accuracy on real recordings and in simulation, and speed. Name parts to run only those."""

import sys

from support import arm_real, arm_simulated, arm_stress
from support.harness import Limits
from support.long_recording import measure_long_recordings

PARTS = {
    "real": arm_real.run,
    "stress": arm_stress.run,
    "simulated": arm_simulated.run,
    "long": measure_long_recordings,
}

if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in PARTS]:
        sys.exit(f"{unknown[0]} is not a part. Choose from {', '.join(PARTS)}.")
    limits = Limits()
    for name in sys.argv[1:] or PARTS:
        PARTS[name](limits)
    limits.finish()
