"""Review, sign and defend a testing lab's calibrations."""

__version__ = "0.1.0"
