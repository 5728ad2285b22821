"""Nights with faults in them, each judged by the result that the user is left with.

plans    what is measured
draws    from a seed to a plan, its instruments and its faults
night    runs it, with an operator who mends the bench and resumes
judge    holds a result against the truth, and the sweeps that were measured again
unseen   the faults that no measurement can show
trial    all of that for one seed
tables   many trials, as Markdown
"""
