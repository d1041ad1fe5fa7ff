"""A die's life and proof test, in plain words."""

from pollux_py.limits import MAX_FORGINGS
from pollux_py.output.text.number_format import percent_text, probability_text
from pollux_py.records.result import Life, ProofTest, Result


def lives(result: Result) -> dict[str, Life]:
    return {name: tool.life for name, tool in result.tools.items() if tool.life is not None}


def count_text(count: int) -> str:
    """A number of forgings, rounded down to three digits."""
    if count >= MAX_FORGINGS:
        return "over 1e12"
    step = 10 ** max(len(str(count)) - 3, 0)
    return f"{count // step * step:,}"


def forgings_text(count: int, *, exact: bool = False) -> str:
    return f"{f'{count:,}' if exact else count_text(count)} forging{'' if count == 1 else 's'}"


def shortfall_text(result: Result, name: str) -> str:
    life = lives(result)[name]
    return (
        f"die '{name}' keeps the limit of {probability_text(result.case.limit or 0)} for "
        f"{forgings_text(life.forgings_at_limit or 0)}, of the {life.forgings or 1:,} wanted"
    )


def life_lines(result: Result, name: str, said: str = "") -> list[str]:
    """said: the verdict's first lines, whose figures are not given again."""
    service = next((tool.service for tool in result.case.tools if tool.name == name), None)
    if service is None:
        return []
    found = result.tools[name]
    shortfall_said = found.life is not None and shortfall_text(result, name) in said
    sentences = [] if found.proof is None else [_proof_sentence(found.proof)]
    if service.proof is not None and found.proof is None and result.finished:
        sentences.append("its proof load could not be solved, so it counts as untested; lower it")
    if found.life is not None:
        sentences += _life_sentences(found.life, found.proof is not None, shortfall_said)
    if not (sentences or shortfall_said):
        remedy = "; run with --no-stop" if result.status == "limit_exceeded" else ""
        asked = "life" if any(service.growth) else "proof test"
        sentences = [f"its {asked} is not assessed, since that takes the whole run{remedy}"]
    return [f"{name}: {'; '.join(sentences)}."] if sentences else []


def _proof_sentence(proof: ProofTest) -> str:
    return (
        f"the proof test breaks {percent_text(proof.broken_share)} of the dies, and the others "
        "fail in their first forging with a probability of "
        f"{probability_text(proof.failure_probability)}{_yield_clause(proof.yielding_tool)}"
    )


def _yield_clause(name: str | None) -> str:
    return "" if name is None else f"; but '{name}' yields in that test, so it cannot be relied on"


def _time_text(seconds: int) -> str:
    """Rounded down, in a unit that leaves at least two of it."""
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{count_text(seconds // length)} {unit}"
    return f"{seconds} s"


def needed_proof_text(life: Life) -> str | None:
    if life.needed_proof_factor and life.needed_proof_broken_share is not None:
        return (
            f"the wanted life needs a proof test at {life.needed_proof_factor:.3g} times "
            f"{life.proof_load}, which breaks {percent_text(life.needed_proof_broken_share)} "
            f"of the dies{_yield_clause(life.needed_proof_yielding_tool)}"
        )
    if life.needed_proof_factor is None and None not in (life.forgings, life.forgings_at_limit):
        return f"no proof test with {life.proof_load} secures the wanted life"
    return None


def _life_sentences(life: Life, proved: bool, shortfall_said: bool) -> list[str]:
    sentences, after = [], "after the proof test, " if proved else ""
    ends = " to ".join(map(count_text, life.forgings_at_limit_interval or ()))
    if life.forgings_at_limit is not None and not shortfall_said:
        lasts = f"{after}it keeps the limit for {forgings_text(life.forgings_at_limit)}"
        sentences.append(f"{lasts} (90 % interval {ends})" if ends else lasts)
    elif ends:
        sentences.append(f"its life has a 90 % interval of {ends} forgings")
    if life.forgings is not None and life.failure_probability is not None:
        sentence = (
            f"{after}it fails within {forgings_text(life.forgings, exact=True)} "
            f"with a probability of {probability_text(life.failure_probability)}"
        )
        if life.failure_probability_interval is not None:
            low, high = map(probability_text, life.failure_probability_interval)
            sentence += f" (90 % interval {low} to {high})"
        sentences.append(sentence)
    if (needed := needed_proof_text(life)) and not shortfall_said:
        sentences.append(needed)
    if not (sentences or shortfall_said):
        curve = dict(zip(life.curve.forgings, life.curve.failure_probability, strict=True))
        sentences.append(
            f"{after}it fails within 1,000 forgings with a probability of "
            f"{probability_text(curve[1000])}"
        )
    if life.standing_time_at_limit_s is not None:
        sentences.append(
            f"{after}cracks also grow at rest: the prestress alone takes it to the limit in "
            f"{_time_text(life.standing_time_at_limit_s)}, and the life counts no more time at "
            "rest than the case gives"
        )
    return sentences
