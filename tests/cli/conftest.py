from tests.commands import cashcast

__all__ = ["cashcast"]
