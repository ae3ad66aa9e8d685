"""The page's own coordinates, and the camera that frames the ground in them."""

from __future__ import annotations

import itertools
import math

import numpy as np
import viser

from atf_ros.core.arrays import Array
from atf_ros.views.framing import BOX_VIEW, view_axes
from atf_ros.views.ground import Ground

#: Every ground is drawn this wide about the origin, so that single precision and one set of
#: clipping planes serve a room and a field in UTM coordinates alike.
_SPAN = 10.0
_FIELD_OF_VIEW, _ELEVATION = math.radians(32), math.radians(50)
_USUAL_ASPECT, _MARGIN = 1.2, 1.06


class PageFrame:
    """Converts between the world, in m, and the page."""

    def __init__(self, ground: Ground) -> None:
        self.ground, self.scale = ground, _SPAN / ground.span
        self._origin = np.append(ground.center, ground.heights.min())

    def to_page(self, points: Array) -> Array:
        """Convert (..., 3) points of the world."""
        return ((points - self._origin) * self.scale).astype(np.float32)

    def to_world(self, point: Array | tuple[float, ...]) -> Array:
        """Convert a point of the page."""
        return np.asarray(point, dtype=float) / self.scale + self._origin

    def on_ground(self, points: Array, lift: float = 0.0) -> Array:
        """Convert points of the world. Those with no z lie `lift` m above the ground."""
        return self.to_page(self.ground.drape(points, lift))


def aim_camera(server: viser.ViserServer, frame: PageFrame) -> None:
    """Start every tab looking at the whole scene, from the south."""
    camera = server.initial_camera
    camera.fov, camera.near, camera.far = _FIELD_OF_VIEW, 0.2, 3000.0
    camera.position, camera.look_at = _camera_pose(frame, _USUAL_ASPECT)

    @server.on_client_connect
    async def fit_window(client: viser.ClientHandle) -> None:
        fitted, places = math.nan, [camera.position]

        # The panel takes its room a moment later, and the window may be resized.
        async def refit(view: viser.CameraHandle) -> None:
            nonlocal fitted
            untouched = any(np.allclose(view.position, place, atol=0.01) for place in places)
            if untouched and view.aspect != fitted and 0.0 < view.aspect < math.inf:
                fitted = view.aspect
                position, focus = _camera_pose(frame, fitted)
                places.append(position)
                with client.atomic():
                    view.position, view.look_at = position, focus

        client.camera.on_update(refit)


def _camera_pose(frame: PageFrame, aspect: float) -> tuple[Array, Array]:
    ground = frame.ground
    corners = frame.on_ground(np.array(list(itertools.product(*ground.frame.T))))
    points = np.vstack((corners, frame.on_ground(ground.grid[::8, ::8]).reshape(-1, 3)))
    right, up, back = view_axes(*BOX_VIEW) if ground.is_3d else view_axes(_ELEVATION, 0.0)
    # The near edge looks larger than the far one, so the camera aims short of the middle.
    height = 0.42 * corners[:, 2].max() if ground.is_3d else points[:, 2].mean()
    focus = np.array([0.0, 0.14 * corners[:, 1].min(), height])
    offsets = points - focus
    across = np.maximum(np.abs(offsets @ right) / aspect, np.abs(offsets @ up))
    distance = (offsets @ back + _MARGIN * across / math.tan(_FIELD_OF_VIEW / 2)).max()
    return focus + distance * back, focus
