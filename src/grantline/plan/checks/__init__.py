"""What is wrong with a change, and what that blocks."""
