"""The jobs that edit the files: grant, revoke and rename."""
