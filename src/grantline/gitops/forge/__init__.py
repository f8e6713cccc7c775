"""GitHub, Gitea and GitLab: pull requests, comments, and the files that set up CI."""
