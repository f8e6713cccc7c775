"""What a run does differently where the workspace follows a branch."""
