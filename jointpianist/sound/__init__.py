"""Sound in and out: hearing a recording, and sounding a performance on a sampled piano."""
