"""Sizes past which input is refused at once. All lie well above real use."""

MAX_INTERNAL_STEPS = 10_000_000  # in one step; 19 years at 60 s
MAX_RUN_STEPS = 10_000_000
MAX_EQUIPMENT = 1_000  # of each kind: coils, chillers, towers
MAX_PLANT_FILE_BYTES = 10_000_000
MAX_DATA_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_XLSX_BYTES = 1_000_000_000
MAX_TABLE_ROWS = 20_000_000  # 38 years of one-minute data
MAX_TABLE_CELLS = 500_000_000
MAX_IDF_BYTES = 200_000_000
MAX_CURVE_TABLE_VALUES = 2_500  # in one Table:Lookup of a chiller
MAX_BATCH_VALUES = 1_000_000_000  # plants times their inputs, outputs and states; 10 million two-chiller plants
