"""Plants, steering, robot models and the safety filter."""
