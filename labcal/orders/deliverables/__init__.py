"""Files of results for a LIMS or a client: their layouts, their checks, and how they are issued."""
