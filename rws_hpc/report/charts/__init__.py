"""Private: each chart is a function from a campaign to panels of plain numbers. None of them draws."""
