"""The numbers in each kind of message."""

import pytest

from atf_ros.core.readings import Sensor
from atf_ros.nodes.messages.sensor_values import message_class, value_of

pytest.importorskip("rclpy")


def filled(kind, **values):
    message = message_class(kind)()
    for path, value in values.items():
        *steps, last = path.split("__")
        owner = message
        for step in steps:
            owner = getattr(owner, step)
        setattr(owner, last, value)
    return message


@pytest.mark.parametrize(
    ("kind", "values", "keys", "expected"),
    [
        ("std_msgs/msg/Int32", {"data": 4}, {}, 4),
        ("std_msgs/msg/Bool", {"data": True}, {}, 1),
        ("std_msgs/msg/Float32MultiArray", {"data": [1.0, 2.0, 3.0]}, {}, [1, 2, 3]),
        ("geometry_msgs/msg/Vector3", {"z": 2.0}, {"shape": (3,)}, [0, 0, 2]),
        ("geometry_msgs/msg/PointStamped", {"point__y": 2.0}, {}, [0, 2]),
        ("geometry_msgs/msg/TransformStamped", {"transform__translation__x": 1.0}, {}, [1, 0]),
        ("nav_msgs/msg/Odometry", {"pose__pose__position__x": 1.0}, {}, [1, 0]),
        (
            "nav_msgs/msg/Odometry",
            {"twist__twist__linear__y": 1.0},
            {"field": "twist.twist.linear"},
            [0, 1],
        ),
        ("sensor_msgs/msg/LaserScan", {"ranges": [1.0, 2.0]}, {"field": "ranges[1]"}, 2),
    ],
)
def test_each_kind_gives_its_numbers(kind, values, keys, expected):
    assert value_of(filled(kind, **values), Sensor("/t", **keys)).tolist() == expected


def test_a_rigid_body_in_a_y_up_world_is_put_on_the_floor():
    body = filled("geometry_msgs/msg/PoseStamped", pose__position__y=0.2, pose__position__z=3.0)
    assert value_of(body, Sensor("/t"), "y").tolist() == [0, -3]


@pytest.mark.parametrize(
    ("kind", "field", "words"),
    [
        ("sensor_msgs/msg/Illuminance", "", "give this sensor a field, out of header, illuminance"),
        ("sensor_msgs/msg/Illuminance", "lux", "no field lux"),
        ("sensor_msgs/msg/LaserScan", "ranges[3]", "no field ranges"),
        ("std_msgs/msg/String", "", "no number"),
        ("lab_msgs/msg/Gas", "", "not installed"),
    ],
)
def test_a_message_without_numbers_says_why(kind, field, words):
    with pytest.raises(ValueError, match=words):
        value_of(filled(kind), Sensor("/t", field))
