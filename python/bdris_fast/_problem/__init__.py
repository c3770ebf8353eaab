"""What is asked: the links, the surface and the options, all checked."""
