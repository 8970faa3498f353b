"""The limits on a batch. They lie above what terminals bring, and keep all arithmetic on it in range."""

from datetime import timedelta

MAX_BAYS = 20_000
MAX_BLOCKS = 2_000
MAX_APPOINTMENTS = 500_000
MAX_STACKS = 24  # in a bay
MAX_TIERS = 16
MAX_LENGTH_FEET = 100
MAX_FEATURES = 16  # that a stack provides or a container needs
MAX_LEFT_OUT_CONTAINERS = 10_000  # in one left-out bay

MAX_WINDOWS = 672  # a week of quarter hours
MAX_INTERVALS_PER_WINDOW = 60
MAX_INTERVALS = 1_344  # in a calendar
MAX_CLOSED_PERIODS = 200  # of the calendar, of a block and of a bay, each
MIN_WINDOW = timedelta(minutes=1)
MAX_WINDOW = timedelta(days=1)

FIRST_YEAR = 1970
LAST_YEAR = 2199
MAX_PREFERRED_DISTANCE = timedelta(days=366)  # from the calendar; a bay's total shift must fit 32 bits
MAX_DURATION = timedelta(days=31)  # travel times and the waits of the live settings
MIN_TIME_LIMIT = timedelta(milliseconds=1)
MAX_TIME_LIMIT = timedelta(hours=1)

MAX_ID_LENGTH = 128  # characters
MAX_TEXT_LENGTH = 256  # a carrier or a reference
MAX_CAUSE_LENGTH = 2_000  # why a bay was left out, or an import's warning
MAX_IMPORT_WARNINGS = 200

MAX_COUNT = 1_000_000  # a limit on moves, pickups or shifts
MAX_LEVELS = 8
MIN_WEIGHT = 0.000_001  # unless 0
MAX_WEIGHT = 10_000
MIN_CRANE_SECONDS = 0.001  # unless 0: the solver takes crane times to a millisecond
MAX_CRANE_SECONDS = 600
MAX_SHIFT_SECONDS = 100_000
MAX_MEAN_MISS = timedelta(days=1)
MAX_POSITION = 10_000  # either side of 0
MAX_CRANE_BLOCK_BAYS = 200  # in a block with cranes
MAX_PLACEMENT_BAYS = 1_000  # to choose a place among
MAX_ANSWERS = 100  # steps or places in one answer

MAX_EVENTS = 10_000  # in one call
MAX_OVERRUN = timedelta(days=1)  # of an event past the calendar, and of a move before it

MAX_FAULTS = 10_000  # listed in one refusal
