"""Policy files to `Policy`, with source positions, and a workspace back to files."""
