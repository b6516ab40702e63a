"""Answering for new patients. ``skmuap.model_selection`` exports the public names."""
