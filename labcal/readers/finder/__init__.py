"""The table finder, which reads results whatever software laid them out.

`rows` tells what each row is, `tables` cuts a sheet into tables, `shapes` tells what each column holds, and `axes`
which way the runs and the compounds go. `entries` turns cells into peaks, `injections` tells which of them belong to
one run, and `totals` holds a table against its own counts. `results` puts these steps together.
"""
