"""Has the series resistance risen since the baseline?"""
