"""The mirrors: the state of the frames in flight, which both ends keep alike from the same symbols."""
