"""What the stages return, and its stored form."""
