"""How an exception is put into words."""


class PlainError(Exception):
    """An error of plcpy's own, reported with no class name."""

    def __init__(self, message: str, sqlstate: str, hint: str, detail: str | None = None) -> None:
        super().__init__(message)
        self.sqlstate, self.hint, self.detail = sqlstate, hint, detail


def headline(error: BaseException) -> str:
    kind = type(error)
    module = f"{kind.__module__}."
    if module.startswith(("builtins.", "__main__.", "plcpy.sections.")):
        module = ""
    try:
        text = str(error)
    except Exception:
        text = "<exception str() failed>"
    return f"{module}{kind.__name__}: {text}"
