"""The one selector and the one joiner of rows."""
