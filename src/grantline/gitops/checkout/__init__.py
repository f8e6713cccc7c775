"""The files on disk: whether they are complete, and the newest of their branch."""
