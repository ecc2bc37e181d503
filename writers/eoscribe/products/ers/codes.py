"""The codes of the Main Product Header (Tables B and C), and the kinds of meteo table."""

from enum import IntEnum

from eoscribe.codecs.flags import FlagWord


class ErsProductType(IntEnum):
    """The products of the ERS ground segment."""

    RATSR = 0
    UI16 = 1
    UI8 = 2
    UIND = 3
    UIC = 4
    UWA = 5
    UWAND = 6
    UWAC = 7
    UWI = 8
    URA = 9
    IWA = 10
    II16 = 11
    EIC = 12
    EWAC = 13
    EWIC = 14
    ERAC = 15
    EII = 16
    EWAI = 17
    EWII = 18
    ERAI = 19
    EGH = 20
    EEP = 21
    TP = 22
    UILR = 23
    VI = 30
    VIC = 31
    VWA = 32
    VWAC = 33
    EGOC = 34
    EGOI = 35
    EATI2 = 36
    EATI1 = 37
    EATC2 = 38
    EMWC = 39
    EICM = 40
    ASPS_L15 = 41
    ASPS_L20 = 42


class ErsSpacecraft(IntEnum):
    """The satellite."""

    ERS_1 = 1
    ERS_2 = 2


class ErsStation(IntEnum):
    """Where the data was processed."""

    KIRUNA = 1
    FUCINO = 2
    GATINEAU = 3
    MASPALOMAS = 4
    EECF = 5
    PRINCE_ALBERT = 6
    WEST_FREUGH = 7
    MCMURDO = 8
    O_HIGGINS = 9
    MIAMI = 10
    BEIJING = 11
    HOBART = 12
    SINGAPORE = 13
    CHETUMAL = 14
    JOHANNESBURG = 15


class ErsSubsystem(IntEnum):
    """The subsystem that generated a product."""

    LRDPF = 2
    VMP = 3
    ASPS = 5  # not in Table C, but in ESA's files


class ErsObrc(IntEnum):
    """Where a SAR product's range was compressed: on the ground or on board."""

    NOT_USED = 0
    OGRC = 1
    OBRC = 2


class ErsProductConfidence(FlagWord):
    """How the data reached the processor. Each code of two bits is a pair of flags; the summary bit is derived."""

    DOWNLINK_POOR = 1 << 3
    DOWNLINK_UNKNOWN = 1 << 4
    HDDT_POOR = 1 << 5
    HDDT_UNKNOWN = 1 << 6
    FRAME_SYNCHRONIZER_POOR = 1 << 7
    FRAME_SYNCHRONIZER_UNKNOWN = 1 << 8
    PARITY_ERROR = 1 << 9
    PARITY_UNKNOWN = 1 << 10
    CHECKSUMS_POOR = 1 << 11
    CHECKSUMS_UNKNOWN = 1 << 12
    SOURCE_PACKETS_POOR = 1 << 13
    SOURCE_PACKETS_UNKNOWN = 1 << 14
    AUXILIARY_DATA_INCOMPLETE = 1 << 15


class AspsMeteoTable(IntEnum):
    """The background wind: an operational forecast, a reanalysis or an operational analysis."""

    NONE = 0
    PALU = 1
    ERA_40 = 2
    OPAN = 3


FORECAST_TABLE_IDS = frozenset({83, 84, 85, 86})
