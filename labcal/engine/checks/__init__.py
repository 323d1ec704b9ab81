"""The QC checks, one module for each check or small family, as listed in `registry`.

`Method` takes its limit fields from these modules. So they import `Judge`, and anything else that imports `Method`,
only under TYPE_CHECKING.
"""
