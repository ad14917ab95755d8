"""Asks Storm one question: `python storm.py MODEL CONSTANTS PROPERTY`.

For a JANI model, PROPERTY is the name of one of its own. It runs as a script and imports
nothing of fairstep, so that only Storm is timed.
"""

from __future__ import annotations

import os
import resource
import sys


def main(path: str, constants: str, text: str) -> None:
    import stormpy

    # The sparse engine takes whatever there is, and should fail before the machine does.
    most = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") * 3 // 4
    hard = resource.getrlimit(resource.RLIMIT_AS)[1]
    if hard == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, (most, hard))
    if path.endswith(".jani"):
        program, properties = stormpy.parse_jani_model(path)
        properties = [each for each in properties if each.get_name() == text]
        program, properties = stormpy.instantiate_constants(program, constants, properties)
    else:
        program, _ = stormpy.instantiate_constants(stormpy.parse_prism_program(path), constants)
        properties = stormpy.parse_properties(text, program)
    model = stormpy.build_model(program, properties)
    sound = stormpy.environments.sound()
    result = stormpy.model_checking(
        model, properties[0], only_initial_states=True, environment=sound
    )
    if hasattr(result, "get_truth_values_vector"):
        answer = set(result.get_truth_values_vector()).issuperset(model.initial_states)
    else:
        answer = min(map(result.get_value, model.initial_states))
    print("Result:", str(answer).lower(), flush=True)
    os._exit(0)  # freeing the model is no part of the answer


if __name__ == "__main__":
    main(*sys.argv[1:])
