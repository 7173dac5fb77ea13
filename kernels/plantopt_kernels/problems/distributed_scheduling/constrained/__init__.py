"""The search for shops with calendars, pools, assemblies or facts. It plans only what is still open."""
