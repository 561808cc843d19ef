"""The browser viewer, on viser. Its panels know nothing of ROS; nodes/viewer.py and playback.py feed them."""

LOOPBACK = "127.0.0.1"
PORT = 8080
