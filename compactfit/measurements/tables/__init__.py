"""The first step of reading: find the cells. Nothing here knows what a column means."""
