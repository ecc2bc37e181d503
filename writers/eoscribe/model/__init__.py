"""Declarations, packing and checks. Nothing here touches a file."""
