"""The two nodes of a robot, and their inputs and outputs."""
