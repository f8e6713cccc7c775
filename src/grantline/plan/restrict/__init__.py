"""The part of a change that may go ahead."""
