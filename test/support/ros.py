"""Real nodes in their own processes, and a real rclpy node in the test's process to talk to them."""

import json
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack

import pytest

rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import deserialize_message  # noqa: F401
from rclpy.signals import SignalHandlerOptions

from limb_core.ros import qos


class Process:
    """A child process whose output is kept."""

    def __init__(self, command, **options):
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self.popen = subprocess.Popen([*map(str, command)], stdout=self._output, stderr=subprocess.STDOUT, **options)

    @property
    def output(self):
        with open(f"/proc/self/fd/{self._output.fileno()}", errors="replace") as file:  # noqa: PTH123
            return file.read()

    def stop(self):
        """Send Ctrl-C and return the exit status."""
        if self.popen.poll() is None:
            self.popen.send_signal(signal.SIGINT)
        try:
            return self.popen.wait(30)
        except subprocess.TimeoutExpired:
            self.popen.kill()
            raise


class Graph(ExitStack):
    """`with Graph() as graph:` gives `graph.node`, and ends every process that it started."""

    def __enter__(self):
        self.processes = []
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        self.callback(context.try_shutdown)
        self.node = rclpy.create_node("test", context=context)
        self.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self.callback(self._executor.shutdown)
        return self

    def run(self, *command, **options):
        process = Process(command, **options)
        self.processes.append(process)
        self.callback(process.stop)
        return process

    def start(self, module, *ros_arguments, **parameters):
        """Start a node, such as `start("imu_fusion.nodes.imu_filter", use_mag=False)`."""
        words = [
            word for key, value in parameters.items() for word in ("-p", f"{key}:={json.dumps(value, default=str)}")
        ]
        return self.run(sys.executable, "-m", module, "--ros-args", *ros_arguments, *words)

    def listen(self, message_type, topic, profile=qos.LISTEN, raw=False):
        """A list that fills with the topic's messages while the graph is spun."""
        messages = []
        self.node.create_subscription(message_type, topic, lambda message: messages.append(message), profile, raw=raw)
        return messages

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def wait_until(self, condition, timeout_s=90):
        """Spin until `condition()` holds. The timeout is generous, since it only guards against a hang."""
        end = time.monotonic() + timeout_s
        while not condition():
            if time.monotonic() > end:
                pytest.fail(
                    "timed out; the processes said:\n" + "\n".join(process.output for process in self.processes)
                )
            self._executor.spin_once(timeout_sec=0.02)

    def call(self, service_type, name, **fields):
        """Call a service and return its response."""
        client = self.node.create_client(service_type, name)
        self.wait_until(client.service_is_ready)
        future = client.call_async(service_type.Request(**fields))
        self.wait_until(future.done)
        self.node.destroy_client(client)
        return future.result()
