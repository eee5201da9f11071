"""What the user says about the files: flags, arguments of `read`, and device files."""
