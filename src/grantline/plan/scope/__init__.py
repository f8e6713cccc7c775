"""The part of a change that a narrower run is for."""
