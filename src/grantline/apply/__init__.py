"""Runs a plan's steps, confirms them, and keeps the journal."""
