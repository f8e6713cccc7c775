"""The jobs that start a project: init, import and doctor."""
