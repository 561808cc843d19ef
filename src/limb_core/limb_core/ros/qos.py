"""The quality-of-service profiles of the graph."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

#: For subscribing to any stream: best effort, volatile and with no deadline suits every publisher.
LISTEN = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For publishing a stream: reliable suits every subscriber, and keep-last never holds the publisher up.
STREAM = QoSProfile(depth=100, reliability=ReliabilityPolicy.RELIABLE)
#: For both ends of a topic whose last message a late subscriber must get.
LATCHED = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: For both ends of a replay, where every sample counts and delay does not.
LOSSLESS = QoSProfile(depth=4000, reliability=ReliabilityPolicy.RELIABLE)
#: For a recorder: suits every publisher, and rides out a slow disk.
RECORD = QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For a display, which has no use for a backlog.
LATEST = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)
