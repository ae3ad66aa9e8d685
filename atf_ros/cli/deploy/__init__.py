"""What atf deploy does on the workstation, and in `host.py` and `slot.py` on a robot."""
