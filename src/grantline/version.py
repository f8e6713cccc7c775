"""Apart from `__init__.py`, so that no package has to import the API that is built on it."""

__version__ = "0.1.0"
