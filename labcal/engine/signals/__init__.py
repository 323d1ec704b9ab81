"""Chromatograms: verifying the software's areas from the signal, and what to ask about a peak's shape."""
