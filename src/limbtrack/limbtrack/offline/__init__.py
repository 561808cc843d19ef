"""`limbtrack track`: recordings in, tables, a bag and a report out, in constant memory."""
