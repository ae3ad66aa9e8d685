"""The limits around a robot, and the control barrier function that keeps it off them."""
