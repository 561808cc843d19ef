"""ROS 2 nodes. Each module without a leading underscore is an executable."""
