"""Each method takes a Problem and a Context, and gives a Solution. The modules here are what they share."""
