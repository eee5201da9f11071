"""Compiled Verilog-A: OpenVAF makes an OSDI library of it, and a worker process evaluates that."""
