"""The one engine behind machining, turning and hydroforming: plan trials, fit models, judge them, find settings."""
