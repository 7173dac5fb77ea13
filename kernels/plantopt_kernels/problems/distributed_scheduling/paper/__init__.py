"""The methods of Shafigh (2015), chapter 7."""
