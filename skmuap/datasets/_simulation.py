make_cohort = make_recording = None
