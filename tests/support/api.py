"""Calls the REST API as a LIMS would."""

import pytest


class Caller:
    def __init__(self, user):
        from django.test import Client

        from labcal.accounts.tokens import issue_token

        self.headers = {"Authorization": f"Bearer {issue_token(user, 'Tests', 1)}"}
        self.client = Client(headers=self.headers)

    def get(self, path, **query):
        return self.client.get(f"/api/v1{path}", query)

    def upload(self, data, **fields):
        from django.core.files.uploadedfile import SimpleUploadedFile

        return self.client.post("/api/v1/batches", {"files": SimpleUploadedFile("export.csv", data), **fields})


@pytest.fixture
def lims(analyst):
    return Caller(analyst)
