from labcal.audit.management.barred import Barred


class Command(Barred):
    help = "labcal has no superuser. At first start, `labcal serve` prints a link for creating the administrator."
