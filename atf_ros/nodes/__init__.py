"""The ROS 2 nodes, their wire format and the list of processes to start."""
