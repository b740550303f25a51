VERSION = "0.1.0"

DISCLAIMER = "For research only. Not a medical device."
