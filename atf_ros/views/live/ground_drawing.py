"""Draws the static scene: the terrain or a floor map, the grid, the arena and the obstacles."""

from __future__ import annotations

import numpy as np
import trimesh
import viser

from atf_ros.core.arrays import row_norms
from atf_ros.robots.floor_map import FloorMap
from atf_ros.robots.pose.rotations import heading_quaternion
from atf_ros.views.floor_map import FREE_COLOUR, blocks_of, corners_of, picture_of
from atf_ros.views.live.shapes import Copies, Lines, cylinder, rgb
from atf_ros.views.live.viewpoint import PageFrame
from atf_ros.views.scene import INK

SOLID = "#6b7890"
#: Of a map with more blocks of occupied cells, only those nearest the team are raised.
_MOST_BLOCKS = 6000
#: A small map is enlarged to about this many pixels a side, so that its cells stay sharp.
_MAP_PIXELS = 1500


def draw_ground(scene: viser.SceneApi, frame: PageFrame, with_grid: bool = True) -> None:
    """Light the scene, and draw its ground."""
    ground = frame.ground
    scene.configure_environment_map(None)
    scene.configure_default_lights(False, cast_shadow=False)
    scene.add_light_ambient("/sky", intensity=2.1)
    scene.add_light_directional("/sun", intensity=1.3, position=(-4.0, -6.0, 10.0))
    if ground.relief:
        _draw_terrain(scene, frame)
    elif ground.floor_map is not None:
        _draw_floor(scene, frame, ground.floor_map)
    else:
        scene.add_image(
            "/ground", np.full((2, 2, 3), rgb(FREE_COLOUR), dtype=np.uint8),
            *(frame.scale * np.ptp(ground.corners, axis=0)).tolist(), format="png",
            cast_shadow=False, receive_shadow=False,
        )  # fmt: skip
    if ground.floor_map is not None:
        _raise_walls(scene, frame, ground.floor_map)
    if with_grid:
        _draw_grid(scene, frame)
    Lines(scene, "/arena", INK, 3.0).follow(frame.on_ground(ground.walls(), 0.003 * ground.span))
    x, y, radius, bottom, top = ground.pillars().T
    Copies(scene, "/obstacles", cylinder(), SOLID).place(
        frame.to_page(np.column_stack((x, y, bottom))),
        frame.scale * np.column_stack((radius, radius, top - bottom)),
    )


def _draw_grid(scene: viser.SceneApi, frame: PageFrame) -> None:
    ground = frame.ground
    lines, labels = ground.graticule(0.028 * ground.span, 0.001 * ground.span)
    grid = Lines(scene, "/grid", "#8fa3ad" if ground.relief else "#b9c0cb", 0.8)
    grid.follow(frame.to_page(lines))
    for number, (caption, spot) in enumerate(labels):
        scene.add_label(
            f"/axes/{number}", caption, position=frame.to_page(spot), anchor="center-center",
            font_screen_scale=0.85,
        )  # fmt: skip


def _draw_terrain(scene: viser.SceneApi, frame: PageFrame) -> None:
    vertices, colours, triangles = frame.ground.surface()
    mesh = trimesh.Trimesh(frame.to_page(vertices), triangles, process=False)
    matt = trimesh.visual.material.PBRMaterial(metallicFactor=0.0, doubleSided=True)
    mesh.visual = trimesh.visual.TextureVisuals(material=matt)
    # glTF's vertex colours are linear.
    linear = np.column_stack((colours**2.2, np.ones(len(colours))))
    mesh.visual.vertex_attributes["color"] = np.round(255 * linear).astype(np.uint8)
    glb = trimesh.exchange.gltf.export_glb(mesh.scene(), include_normals=True)
    scene.add_glb("/ground", glb, cast_shadow=False, receive_shadow=False)


def _draw_floor(scene: viser.SceneApi, frame: PageFrame, floor: FloorMap) -> None:
    pixels = picture_of(floor)
    times = max(_MAP_PIXELS // max(floor.cells.shape), 1)
    width, height = (frame.scale * floor.size).tolist()
    scene.add_image(
        "/map/floor", pixels.repeat(times, axis=0).repeat(times, axis=1), width, height,
        format="png", cast_shadow=False, receive_shadow=False,
        wxyz=heading_quaternion(floor.origin[2]),
        position=frame.on_ground(corners_of(floor).mean(axis=0)),
    )  # fmt: skip


def _raise_walls(scene: viser.SceneApi, frame: PageFrame, floor: FloorMap) -> None:
    centres, sizes = blocks_of(floor)
    nearest = np.argsort(row_norms(centres - frame.ground.center))[:_MOST_BLOCKS]
    heights = np.full(len(nearest), min(0.025 * frame.ground.span, 1.0))
    box = trimesh.creation.box().apply_translation((0, 0, 0.5))
    Copies(scene, "/map/walls", box, SOLID).place(
        frame.on_ground(centres[nearest]),
        frame.scale * np.column_stack((sizes[nearest], heights)),
        heading_quaternion(floor.origin[2]),
    )
