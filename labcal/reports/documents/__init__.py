"""What each kind of report says, and in what order. No Django: they take plain values and return an unsigned PDF."""
