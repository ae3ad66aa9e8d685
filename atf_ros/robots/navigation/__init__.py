"""Which way a robot heads when the straight way to its reference is closed."""
