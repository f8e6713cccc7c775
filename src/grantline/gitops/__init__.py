"""The policy at a revision, its history, the drift branch, and the forge."""
