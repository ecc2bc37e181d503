"""The Earth: angles, geodesy, coastlines and the sun."""
