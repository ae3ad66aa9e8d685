"""What a robot knows of its teammates, and what it tells them."""
