"""The second step of reading: weigh the evidence for what each column and each fact is."""
