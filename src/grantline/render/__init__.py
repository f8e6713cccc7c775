"""Results as text, Markdown, JSON, SARIF, CSV and HTML. Names from files or servers stay inert in each."""
