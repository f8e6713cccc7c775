"""A stand-in for Zeotap's API, kept in a SQLite file.

It imports nothing from the rest of grantline, and enforces the vendor's rules on its own, so that it
can disagree with the client. The token `sandbox` acts as an owner, and `sandbox:EMAIL` as that member.
"""
