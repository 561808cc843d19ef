"""The hand's ROS node."""
