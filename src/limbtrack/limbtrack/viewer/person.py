"""The person in 3D, from the URDF and joint positions."""

import io
from collections.abc import Mapping

import numpy as np
import viser
import yourdfpy
from viser.extras import ViserUrdf


class Person:
    """Shows nothing until it has a description."""

    def __init__(self, server: viser.ViserServer) -> None:
        self._server = server
        self._description = ""
        self._model: ViserUrdf | None = None
        self._positions: dict[str, float] = {}
        server.scene.add_grid("/seat", width=2, height=2, cell_size=0.1, section_size=0.5, position=(0, 0, -0.1))
        server.scene.configure_default_lights(cast_shadow=False)  # shadows are slow on a computer without a GPU
        server.initial_camera.position = (1.5, -0.9, 0.75)
        server.initial_camera.look_at = (0.1, 0.0, 0.35)
        server.initial_camera.fov = 0.8

    def describe(self, urdf: str) -> None:
        """Show this model, in place of any other."""
        if urdf == self._description:
            return
        self._description = urdf
        self._server.scene.remove_by_name("/person")
        self._server.scene.add_frame("/person", show_axes=False)
        self._model = ViserUrdf(self._server, yourdfpy.URDF.load(io.StringIO(urdf)), root_node_name="/person")
        self.move({})

    def move(self, positions: Mapping[str, float]) -> None:
        """Set these joints. The others stay."""
        self._positions.update(positions)
        if self._model:
            names = self._model.get_actuated_joint_names()
            with self._server.atomic():
                self._model.update_cfg(np.array([self._positions.get(name, 0.0) for name in names]))
