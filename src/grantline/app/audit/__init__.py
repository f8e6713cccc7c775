"""The jobs that answer who has, or had, what."""
