"""The kit that every report is built from: text, tables, plots, page furniture and the signature. No Django."""

import warnings

EVALUATION = "labcal evaluation "  # in a report's keywords, before the hash of the one that it reports

# pyHanko imports DSA, which labcal never uses. The warning would stand above every verification.
warnings.filterwarnings("ignore", message="DSA is deprecated", module="pyhanko")
