"""Keeps what the ledger remembers up to date with the files and the platform."""
