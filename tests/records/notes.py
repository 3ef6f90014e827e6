"""Finding a result's notes by their codes."""


def noted(result, code):
    """Return the text of a result's notes with this code. There must be one."""
    found = [note for note in result.notes if note.code == code]
    assert found, [note.code for note in result.notes]
    return " ".join(found)


def warning_codes(result):
    return {note.code for note in result.notes if note.level == "warning"}
