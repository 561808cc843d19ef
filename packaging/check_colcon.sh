#!/bin/bash
# Builds the workspace with colcon against the ROS wheels in a venv, and checks what it installed.
set -euo pipefail
venv=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$(dirname "$0")/.."
export PATH="$venv/bin:$PATH"

eigen=$(python -c "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix'))")
unset MAKEFLAGS  # ninja cannot join the job server of the make that calls this
export CMAKE_PREFIX_PATH="$venv:$eigen:$(python -m pybind11 --cmakedir)"
colcon --log-level error --log-base "$work/log" build \
  --build-base "$work/build" --install-base "$work/install" \
  --cmake-args -GNinja -DLIMBTRACK_WERROR=ON \
  -DBUILD_TESTING=OFF -DPython3_EXECUTABLE="$venv/bin/python"

set +u
source "$work/install/setup.bash"
cd "$work"
test -x install/arm_kinematics/lib/arm_kinematics/arm_tracker
test -f install/limbtrack/share/limbtrack/launch/demo.launch.py
install/limbtrack/bin/limbtrack --help >/dev/null
