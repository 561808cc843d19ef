"""What every driver shares: stamps from the device clock, reconnection, health, and messages. No ROS."""
