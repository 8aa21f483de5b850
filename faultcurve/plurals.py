"""Counts in words, alike in the sentences that are stored and in those that are shown."""


def counted(number: float, thing: str) -> str:
    return f"{number:,.0f} {thing}{'' if round(number) == 1 else 's'}"
