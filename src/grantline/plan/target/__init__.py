"""The state to reach, and the live state under the same keys."""
