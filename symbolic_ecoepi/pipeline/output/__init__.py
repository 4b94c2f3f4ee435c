"""What the text, JSON and notebook forms of all analyses share."""
