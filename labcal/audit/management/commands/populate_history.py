from labcal.audit.management.barred import Barred


class Command(Barred):
    help = "labcal writes history only as changes are made."
