from labcal.audit.management.barred import Barred


class Command(Barred):
    help = "Only its owner chooses a password. `labcal audit reset-password USER` prints a link for that."
