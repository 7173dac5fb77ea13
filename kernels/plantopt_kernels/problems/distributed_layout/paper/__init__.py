"""The methods of Shafigh (2015), chapters 3 and 4."""
