"""The four ERS products, from one instrument along one orbit."""

from eoscribe.synthetic.missions.ers import monitoring, winds  # noqa: F401
