"""The files as earlier commits had them."""
