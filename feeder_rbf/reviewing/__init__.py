"""The engineer's recurring jobs: `review`, `worst` and `storm`."""
