"""The node graphs, described once for both `ros2 launch` and `limbtrack run`."""
