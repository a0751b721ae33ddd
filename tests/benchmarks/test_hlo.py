"""The counts of `make compile-gpu`, on a program that is small enough to count by hand."""

import pytest

from benchmarks import hlo

PROGRAM = """HloModule small, is_scheduled=true

%add (a: f64[], b: f64[]) -> f64[] {
  %a = f64[] parameter(0)
  %b = f64[] parameter(1)
  ROOT %sum = f64[] add(%a, %b)
}

%summing (all: f64[1000]) -> f64[] {
  %all = f64[1000]{0} parameter(0)
  %zero = f64[] constant(0)
  ROOT %total = f64[] reduce(%all, %zero), dimensions={0}, to_apply=%add
}

%moving (from: f64[1000], to: f64[1000], at: s32[]) -> f64[1000] {
  %from = f64[1000]{0} parameter(0)
  %to = f64[1000]{0} parameter(1)
  %at = s32[] parameter(2)
  %ten = f64[10]{0} dynamic-slice(%from, %at), dynamic_slice_sizes={10}
  ROOT %moved = f64[1000]{0} dynamic-update-slice(%to, %ten, %at)
}

%goes_on (carry: (f64[1000], s32[])) -> pred[] {
  %carry = (f64[1000]{0}, s32[]) parameter(0)
  %at = s32[] get-tuple-element(%carry), index=1
  ROOT %less = pred[] compare(%at, %at), direction=LT
}

%move (carry: (f64[1000], s32[])) -> (f64[1000], s32[]) {
  %carry = (f64[1000]{0}, s32[]) parameter(0)
  %state = f64[1000]{0} get-tuple-element(%carry), index=0
  %at = s32[] get-tuple-element(%carry), index=1
  %update = f64[1000]{0} fusion(%state, %state, %at), kind=kLoop, calls=%moving
  ROOT %next = (f64[1000]{0}, /*index=1*/s32[]) tuple(%update, %at)
}

%keep (state: f64[1000]) -> f64[1000] {
  ROOT %state = f64[1000]{0} parameter(0)
}

%duplicate (state: f64[1000]) -> f64[1000] {
  %state = f64[1000]{0} parameter(0)
  ROOT %copy = f64[1000]{0} copy(%state)
}

%round (carry: (f64[1000], s32[])) -> (f64[1000], s32[]) {
  %carry = (f64[1000]{0}, s32[]) parameter(0)
  %state = f64[1000]{0} get-tuple-element(%carry), index=0
  %at = s32[] get-tuple-element(%carry), index=1
  %reduction = f64[] fusion(%state), kind=kInput, calls=%summing, metadata={op_name="jit(f)/sum"}
  %if = f64[1000]{0} conditional(%at, %state, %state), branch_computations={%keep, %duplicate}
  %five = (f64[1000]{0}, s32[]) while(%carry), condition=%goes_on, body=%move, KNOWN
  ROOT %inner = (f64[1000]{0}, s32[]) while(%five), condition=%goes_on, body=%move
}

ENTRY %main (carry: (f64[1000], s32[])) -> (f64[1000], s32[]) {
  %carry = (f64[1000]{0}, s32[]) parameter(0)
  %once = (f64[1000]{0}, s32[]) copy(%carry)
  ROOT %outer = (f64[1000]{0}, s32[]) while(%once), condition=%goes_on, body=%round
}
""".replace("KNOWN", 'backend_config={"known_trip_count":{"n":"5"}}')


def test_a_turn_holds_its_branches_and_its_loops_of_known_length():
    outer, _ = hlo.turns(PROGRAM)
    assert [(each.name, each.bytes, each.times) for each in outer.kernels] == [
        ("less", 4 + 4 + 1, 1),
        ("reduction", 8000 + 8, 1),
        ("copy", 8000 + 8000, 1),
        ("update", 80 + 4 + 80, 5),
    ]
    assert (outer.depth, outer.launches, outer.waits, outer.bytes) == (0, 8, 2, 24_837)


def test_a_loop_of_unknown_length_has_a_turn_of_its_own():
    _, inner = hlo.turns(PROGRAM)
    assert (inner.depth, inner.launches, inner.waits, inner.bytes) == (1, 2, 1, 9 + 164)


def test_a_line_that_cannot_be_read_is_not_passed_over():
    with pytest.raises(ValueError, match="not an instruction"):
        hlo.turns(PROGRAM.replace("%copy = ", "%copy := "))
