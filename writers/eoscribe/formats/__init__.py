"""File formats. They move stored numbers to and from bytes, and know no mission."""
