"""Simulation without ROS: the stepped engine and the continuous-time reference."""
