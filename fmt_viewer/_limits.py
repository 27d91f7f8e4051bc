"""The viewer's limits. They hold for widgets, the URL, the command line and Python alike."""

MIN_GRID_SIZE = 8**3
MAX_GRID_SIZE = 8**8
MIN_RESOLUTION = 8
MAX_RESOLUTION = 256
MAX_ISOVALUES = 16
MAX_LABELS = 5000
MAX_NEXT_SAMPLES = 100
MAX_SEED = 2**32 - 1
MAX_UPLOAD_BYTES = 100 * 10**6
MAX_UPLOADED_MODEL_BYTES = 500 * 10**6  # once it is unpacked

#: Pixels along each side of a PNG, after scaling.
MIN_PICTURE_SIDE = 64
MAX_PICTURE_SIDE = 8192

# Past these a view is thinned, and its subtitle says so.
MAX_TRIANGLES_DRAWN = 1_500_000
MAX_CELLS_DRAWN = 40_000
MAX_POINTS_DRAWN = 100_000

# What all the tabs of one process share.
MAX_TABS = 64
MAX_HEAVY_JOBS = 2
MAX_LIGHT_JOBS = 3
#: An upload or a download of more than this waits its turn with the long fits.
HEAVY_FILE_BYTES = 20 * 10**6
CACHE_BYTES = 256 * 10**6
