"""The rules that turn long rows into observations."""

from cashcast.rows import observations as observations
