"""The law, the trackers, graphs and error measures: arrays in, arrays out."""
