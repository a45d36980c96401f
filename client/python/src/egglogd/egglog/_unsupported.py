"""What egglogd cannot do for egglog-python."""


class UnsupportedError(NotImplementedError):
    """The program needs Python objects or callbacks inside the engine.

    It is no EggSmolError, because programs catch that to learn that a fact does not hold.
    """

    __module__ = "egglogd.egglog"

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "this program uses PyObject, but egglogd runs in another process, and can neither hold Python objects "
            "nor call Python functions; run it without egglogd.egglog.use()"
        )
