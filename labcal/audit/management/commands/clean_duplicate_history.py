from labcal.audit.management.barred import Barred


class Command(Barred):
    help = "labcal keeps all history for good, and writes none twice."
