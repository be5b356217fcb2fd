"""How much the daemon accepts. The limits on files are in `jointpianist.music.limits`."""

PAYLOAD_BYTES = 32 * 2**20
PAYLOAD_VALUES = 100_000  # decoded, each can take a hundred times its bytes
QUEUE_ITEMS = 200
REQUESTS_A_SECOND = 100
REQUEST_BURST = 500
REQUESTS_WAITING = 250
BYTES_WAITING = 4 * PAYLOAD_BYTES  # of all unanswered requests together
RENDERS_KEPT = 50
EXPORTS_KEPT = 10
ANSWERED_FILE_BYTES = 2**20  # Home Assistant's mosquitto cuts off a client that sends over 2 MB
UPLOAD_BYTES = 4 * 2**30  # a recording from the page, which goes straight to the disk
TAKE_SECONDS = 12 * 3600  # the next note begins another take
TAKE_MESSAGES = 480_000  # likewise
