"""What differs between two states, and who made it differ."""
