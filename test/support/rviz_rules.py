"""What makes rviz2 refuse a marker, warn about it, or draw nothing."""

import math

from visualization_msgs.msg import Marker

SOLIDS = Marker.CUBE, Marker.SPHERE, Marker.CYLINDER, Marker.SPHERE_LIST, Marker.TRIANGLE_LIST


def assert_drawable(markers):
    """Hold one array of markers to the rules."""
    keys = [(marker.ns, marker.id) for marker in markers]
    assert len(set(keys)) == len(keys)
    for marker in markers:
        assert marker.header.frame_id == "map"
        if marker.action == Marker.ADD:
            _assert_finite(marker)
            _assert_well_formed(marker)


def _assert_finite(marker):
    q = marker.pose.orientation
    vectors = [marker.pose.position, marker.scale, *marker.points]
    numbers = [value for v in vectors for value in (v.x, v.y, v.z)]
    # Ogre works in 32-bit floats.
    assert all(type(value) is float and abs(value) < 1e30 for value in numbers), marker.ns
    assert math.isclose(math.hypot(q.x, q.y, q.z, q.w), 1.0, rel_tol=1e-6), marker.ns
    for paint in (marker.color, *marker.colors):
        assert all(0 <= level <= 1 for level in (paint.r, paint.g, paint.b)), marker.ns
        assert 0 < paint.a <= 1, marker.ns


def _assert_well_formed(marker):
    count, scale = len(marker.points), marker.scale
    assert len(marker.colors) in (0, count), marker.ns
    if marker.type in SOLIDS:
        assert min(scale.x, scale.y, scale.z) > 0, marker.ns
    elif marker.type in (Marker.LINE_LIST, Marker.LINE_STRIP):
        assert scale.x > 0, marker.ns
        assert marker.type == Marker.LINE_STRIP or count % 2 == 0, marker.ns
    else:
        assert marker.type == Marker.TEXT_VIEW_FACING and marker.text, marker.ns
        assert scale.z > scale.x >= 0, marker.ns
    if marker.type == Marker.TRIANGLE_LIST:
        assert count and count % 3 == 0, marker.ns
        assert (scale.x, scale.y, scale.z, marker.color.a) == (1, 1, 1, 1), marker.ns


def drawn(markers, namespace):
    """The markers of a namespace that add something to the picture."""
    return [m for m in markers if m.ns == namespace and m.action == Marker.ADD]
