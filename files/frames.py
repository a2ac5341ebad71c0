"""The former home of `read_table`."""

from cashcast.files.variables import read_table as read_table
