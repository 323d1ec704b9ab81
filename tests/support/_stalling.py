"""`python -m tests.support._stalling MODEL COMMAND…`: labcal, but it hangs just after it first saves a MODEL.

The row is written and not yet committed, which is the worst moment to be killed at.
"""

import sys
import time

from django.db.models.signals import post_save

from labcal.cli.main import main


def stall(sender, **signal):
    if sender._meta.label == sys.argv[1]:
        print("stalled", flush=True)
        time.sleep(600)


post_save.connect(stall)
sys.exit(main(sys.argv[2:]))
