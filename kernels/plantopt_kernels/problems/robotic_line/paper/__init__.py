"""The methods of Tula (2009)."""
