"""The last step of reading: join the tidy rows of all files, split them into curves, and choose those to fit."""
