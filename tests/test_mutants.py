"""The planted faults of `make mutants` still fit the code, which a renaming can undo."""

import pytest

from mutants import targets


@pytest.mark.parametrize("name", targets.names())
def test_each_fault_can_be_planted(name):
    target = targets.read(name)
    assert target.written or target.generated
    assert target.harmless.keys() <= {fault.name for fault in target.generated}
    for fault in target.written:
        compile(fault.source, str(fault.path), "exec")
