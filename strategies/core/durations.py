"""When and how a run says that it will be slow."""

SECONDS_WORTH_A_NOTICE = 120


def in_minutes_or_hours(seconds: float) -> str:
    if seconds < 7200:
        return f"{seconds / 60:.0f} minutes"
    return f"{seconds / 3600:,.0f} hours"
