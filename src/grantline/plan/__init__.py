"""From the live and the wanted state to changes, safeguards and ordered steps. No I/O."""
