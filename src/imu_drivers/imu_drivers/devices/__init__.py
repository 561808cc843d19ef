"""One driver a file. A driver knows its device, and leaves time, retries and ROS to imu_drivers.live."""
