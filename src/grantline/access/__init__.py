"""Who can do and see what: effective access, row proofs and rules. No I/O."""
