"""These names have moved to `preparing.places`."""

from cashcast.pipeline.preparing.places import Calendars, assign_calendars, holiday_numbers

__all__ = ["Calendars", "assign_calendars", "holiday_numbers"]
