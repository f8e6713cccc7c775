"""The branch `grantline/ledger`: what was written, by whom, and what has been seen in force."""
