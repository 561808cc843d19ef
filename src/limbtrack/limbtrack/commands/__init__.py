"""One command a module, each with a function `command`. `calibrate_body` is `limbtrack calibrate body`."""
