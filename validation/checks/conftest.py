"""These checks are too long for `make test`. They share its set-up."""

from tests.conftest import command, invoke, pytest_collection_finish, pytest_configure

__all__ = ["command", "invoke", "pytest_collection_finish", "pytest_configure"]
