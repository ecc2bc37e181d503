"""The five SCOOP products, from one CryoSat-2 track over one sea."""

from eoscribe.synthetic.missions.scoop import rdsar, sar  # noqa: F401
