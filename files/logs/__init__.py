"""Cycler logs: one reader for every make, with what it assumed and what it mended."""

from cellwire.files.logs.bdf import write_bdf
from cellwire.files.logs.log import Log
from cellwire.files.logs.options import LOG_OPTIONS, LogOptions
from cellwire.files.logs.reader import read_log

__all__ = ["LOG_OPTIONS", "Log", "LogOptions", "read_log", "write_bdf"]
