"""Keeping an install: upgrades, backups and the doctor."""
