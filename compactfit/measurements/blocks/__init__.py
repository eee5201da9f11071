"""The third step of reading: complete each block of columns, check it against physics, and make it tidy rows."""
