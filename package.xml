<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>atf_ros</name>
  <version>0.3.0</version>
  <description>Aggregative Tracking Feedback: distributed optimisation for ROS 2 robot teams</description>
  <!-- The format demands an address, and the project has no mailbox. Use its issue tracker. -->
  <maintainer email="no-reply@atf-ros.invalid">The atf_ros project</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-jsonschema</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-networkx</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-rich</exec_depend>
  <exec_depend>python3-ruamel.yaml</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-transforms3d</exec_depend>

  <!-- The workstation's tools. On a headless robot, set ATF_HEADLESS=1 before rosdep install. -->
  <exec_depend condition="$ATF_HEADLESS != 1">openssh-client</exec_depend>
  <exec_depend condition="$ATF_HEADLESS != 1">ros2bag</exec_depend>
  <exec_depend condition="$ATF_HEADLESS != 1">rosbag2_storage_default_plugins</exec_depend>
  <exec_depend condition="$ATF_HEADLESS != 1">rqt_plot</exec_depend>
  <exec_depend condition="$ATF_HEADLESS != 1">rviz2</exec_depend>

  <test_depend>python3-pandas</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
