"""Every file format, in and out. `files` reads whatever it is given; `output` writes what a name asks for."""
