"""The largest inputs that whalemse takes. Each is far above real use, and turns a typing slip into a quick refusal."""

FILE_BYTES = 20_000_000
UNPACKED_WORKBOOK_BYTES = 200_000_000
WORKBOOK_MEMORY_BYTES = 1_000_000_000
ROWS = 25_000
COLUMNS = 20_000
TABLE_CELLS = 500_000
SPANNED_CELLS = 5_000_000  # of a workbook's sheets together, empty ones included; and of a covariance
HISTORY_YEARS = 5_000
SURVEYS = 2_000
YEARS_FROM_BLOCK = 6  # or an old survey would pass for a new one, and escape the phase-out
TRIAL_YEARS = 5_000
REPLICATES = 1_000_000
# Years × replicates × procedures of one trial, whose trajectories must fit in memory together.
REPLICATE_YEARS = 200_000_000
CELLS = 1_000  # of a grid, over all its trials
NESTED_TRIALS = 32
NESTED_KEYS = 50
DRAWS = 20_000_000
PARAMETER_SETS = 100_000
TABLE_ROWS = 100  # of a harvest table that is searched, and its ranges of abundance
SPECIES = 100
STOCKS = 100
AREAS = 100
HUNTS = 100
UNKNOWNS = 200
STRIKES_IN_SEASON = 5_000
