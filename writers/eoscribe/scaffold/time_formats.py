"""Telling the format of a time from an example."""

import re

from eoscribe.codecs.time_text import TimeText

_STAMP = re.compile(
    r"(?<![0-9])(?:19|20)[0-9]{2}(?P<dash>[-/]?)[01][0-9](?P=dash)[0-3][0-9]"
    r"(?:(?P<between>[T _-]?)[0-2][0-9](?P<colon>[:-]?)[0-5][0-9]"
    r"(?P<seconds>(?P=colon)[0-5][0-9](?P<fraction>\.[0-9]{1,6})?)?)?(?![0-9])"
)
_AROUND = re.compile(r"(UTC=)?\0(Z| UTC|\+00:00)?")


def _format_of(stamp: re.Match[str]) -> str:
    date = stamp["dash"].join(["%Y", "%m", "%d"])
    if stamp["between"] is None:
        return date
    format = f"{date}{stamp['between']}%H{stamp['colon']}%M"
    if stamp["seconds"]:
        format += f"{stamp['colon']}%S"
    if stamp["fraction"]:
        format += f".%{len(stamp['fraction']) - 1}f"
    return format


def time_format(texts: list[str]) -> str | None:
    """Return the format in which all these texts are times in UTC, and nothing else. None if there is none."""
    stamp = _STAMP.search(texts[0])
    if not stamp:
        return None
    around = texts[0].replace(stamp[0], "\0", 1)  # the text, with a NUL in place of the time
    if not _AROUND.fullmatch(around):
        return None
    codec = TimeText(around.replace("\0", _format_of(stamp)))
    return codec.format if all(codec.plain_time(text) is not None for text in texts) else None
