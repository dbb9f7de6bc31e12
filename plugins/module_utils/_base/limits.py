"""Limits on input, far above real use, so that a mistake is refused instead of exhausting the host."""

ITEMS = 10000
NAME_BYTES = 255  # pam_listfile reads no longer line
TEXT_CHARACTERS = 4096
CONTENT_CHARACTERS = 1024 * 1024
FILE_BYTES = 16 * 1024 * 1024
NESTING = 32
