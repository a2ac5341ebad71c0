"""Every model family that the pipeline weighs. A new one needs one line here; a test fails until it has it."""

from cashcast.models import intermittent, pattern, spreadsheet, statespace, structural

FAMILIES = (
    structural.FAMILY,
    statespace.FAMILY,
    intermittent.FAMILY,
    pattern.FAMILY,
    spreadsheet.FAMILY,
)

CANDIDATES = tuple(candidate for family in FAMILIES for candidate in family.candidates)
FAMILY_OF = {candidate: family for family in FAMILIES for candidate in family.candidates}
