from labcal.audit.management.barred import Barred


class Command(Barred):
    help = "Rows loaded this way would not be in the audit trail. To load a backup, use `labcal restore`."
