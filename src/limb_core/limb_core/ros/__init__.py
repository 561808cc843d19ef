"""Small helpers for rclpy nodes. Nothing outside a `nodes` package imports them, so offline tools need no ROS."""
