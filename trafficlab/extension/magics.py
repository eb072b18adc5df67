"""``%load_ext trafficlab`` and ``%trafficlab``."""

from __future__ import annotations

from typing import Any

from IPython.core.magic import no_var_expand

from trafficlab.widgets import Study, Workbench


def register_magics(shell: Any) -> None:
    """Add the ``%trafficlab`` line magic to an IPython shell."""

    def trafficlab(line: str) -> Workbench:
        """Open a workbench: ``%trafficlab [file, dataset or variable]``.

        ``bench = %trafficlab capture.pcap`` keeps it. Quotes mark a file or dataset whose name is
        also a variable's.
        """
        word = line.strip()
        if word.isidentifier() and word in shell.user_ns:
            study = Study(value := shell.user_ns[word])
            if study.trace is value:
                study.record("load", f"trace = {word}")
            return Workbench(study)
        quoted = len(word) > 1 and word[0] == word[-1] and word[0] in "'\""
        return Workbench((word[1:-1] if quoted else word) or None)

    # IPython would otherwise evaluate $name and {expression} inside a file's name.
    shell.register_magic_function(no_var_expand(trafficlab), "line", "trafficlab")
