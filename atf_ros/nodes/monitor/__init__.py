"""The monitor node, and its picture of the team's health."""
