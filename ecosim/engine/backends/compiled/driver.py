"""The loop over runs, years and steps that all kernels share, and the steps that copy.

A step is a row of four integers: the address of its code, then for a table of copies the table's
address, its length, and the number of its array. An array is described by four more: its address,
which is zero if it is not wanted, and its strides in bytes by run, year and entry.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from ecosim.engine.backends.compiled.machine import Processor, shared_code

STEP_PARAMETERS = "ptr %slots, ptr %step, ptr %arrays, i64 %run, i64 %last_run, i64 %year"

_FOR_EACH_PAIR = """
define void @NAME({parameters}) nounwind {{
entry:
  %row = load [4 x i64], ptr %step
  %table_address = extractvalue [4 x i64] %row, 1
  %table = inttoptr i64 %table_address to ptr
  %count = extractvalue [4 x i64] %row, 2
  {prepare}
  br i1 {wanted}, label %pair, label %done
pair:
  %i = phi i64 [0, %entry], [%next, %pair]
  %first_at = getelementptr [2 x i32], ptr %table, i64 %i, i64 0
  %second_at = getelementptr [2 x i32], ptr %table, i64 %i, i64 1
  %first_i32 = load i32, ptr %first_at
  %second_i32 = load i32, ptr %second_at
  %first = zext i32 %first_i32 to i64
  %second = zext i32 %second_i32 to i64
  %slot = getelementptr {vector}, ptr %slots, i64 %second
  {copy}
  %next = add i64 %i, 1
  %more = icmp ult i64 %next, %count
  br i1 %more, label %pair, label %done
done:
  ret void
}}
"""

_MOVE = """
  %source = getelementptr {vector}, ptr %slots, i64 %first
  %value = load {vector}, ptr %source, align 8
  store {vector} %value, ptr %slot, align 8
"""

_FIND_YEAR = """
  %number = extractvalue [4 x i64] %row, 3
  %array_at = getelementptr [4 x i64], ptr %arrays, i64 %number
  %array = load [4 x i64], ptr %array_at, align 1
  %address = extractvalue [4 x i64] %array, 0
  %run_stride = extractvalue [4 x i64] %array, 1
  %year_stride = extractvalue [4 x i64] %array, 2
  %entry_stride = extractvalue [4 x i64] %array, 3
  %wanted = icmp ne i64 %address, 0
  %base = inttoptr i64 %address to ptr
  %year_offset = mul i64 %year, %year_stride
  %this_year = getelementptr i8, ptr %base, i64 %year_offset
"""

# Lanes beyond the last run repeat it, so they read and write only what that run does.
_FIND_RUN = """
  %run{lane} = add i64 %run, {lane}
  %beyond{lane} = icmp ugt i64 %run{lane}, %last_run
  %own{lane} = select i1 %beyond{lane}, i64 %last_run, i64 %run{lane}
  %run_offset{lane} = mul i64 %own{lane}, %run_stride
  %entries{lane} = getelementptr i8, ptr %this_year, i64 %run_offset{lane}
"""

_GATHER_LANE = """
  %at{lane} = getelementptr i8, ptr %entries{lane}, i64 %offset
  %x{lane} = load double, ptr %at{lane}, align 1
  %filled{following} = insertelement {vector} %filled{lane}, double %x{lane}, i32 {lane}
"""

_SCATTER_LANE = """
  %at{lane} = getelementptr i8, ptr %entries{lane}, i64 %offset
  %from{lane} = getelementptr double, ptr %slot, i64 {lane}
  %x{lane} = load double, ptr %from{lane}
  store double %x{lane}, ptr %at{lane}, align 1
"""

_DRIVE = """
define internal void @perform(ptr %slots, ptr %first, ptr %end, ptr %arrays,
                              i64 %run, i64 %last_run, i64 %year) nounwind {{
entry:
  br label %test
test:
  %step = phi ptr [%first, %entry], [%next, %call]
  %more = icmp ult ptr %step, %end
  br i1 %more, label %call, label %done
call:
  %code = load ptr, ptr %step
  call void %code({parameters})
  %next = getelementptr [4 x i64], ptr %step, i64 1
  br label %test
done:
  ret void
}}

define void @NAME(ptr %slots, ptr %before, ptr %yearly, ptr %after, ptr %end, ptr %arrays,
                  i64 %runs, i64 %years, i64 %runs_to_prepare) nounwind {{
entry:
  %last_run = sub i64 %runs, 1
  br label %block
block:
  %run = phi i64 [0, %entry], [%next_run, %finish]
  %prepare = icmp ult i64 %run, %runs_to_prepare
  %first = select i1 %prepare, ptr %before, ptr %yearly
  call void @perform(ptr %slots, ptr %first, ptr %yearly, {runs}, i64 0)
  br label %one_year
one_year:
  %year = phi i64 [0, %block], [%next_year, %one_year]
  call void @perform(ptr %slots, ptr %yearly, ptr %after, {runs}, i64 %year)
  %next_year = add i64 %year, 1
  %more_years = icmp ult i64 %next_year, %years
  br i1 %more_years, label %one_year, label %finish
finish:
  call void @perform(ptr %slots, ptr %after, ptr %end, {runs}, i64 0)
  %next_run = add i64 %run, {lanes}
  %more_runs = icmp ult i64 %next_run, %runs
  br i1 %more_runs, label %block, label %done
done:
  ret void
}}
"""


class Driver(NamedTuple):
    """The loop, which releases the GIL, and the address of each kind of copying step."""

    drive: Callable[..., None]
    copies: dict[str, int]


def driver_ir(lanes: int) -> dict[str, str]:
    """The loop and the copying steps."""
    vector = f"<{lanes} x double>"

    def each_lane(text: str) -> str:
        return "".join(text.format(lane=i, following=i + 1, vector=vector) for i in range(lanes))

    def for_each_pair(prepare: str, wanted: str, *copy: str) -> str:
        parts = {"prepare": prepare, "wanted": wanted, "copy": "\n".join(copy)}
        return _FOR_EACH_PAIR.format(parameters=STEP_PARAMETERS, vector=vector, **parts)

    find, offset = _FIND_YEAR + each_lane(_FIND_RUN), "%offset = mul i64 %first, %entry_stride"
    gather = [
        f"%filled0 = bitcast {vector} poison to {vector}",
        each_lane(_GATHER_LANE),
        f"store {vector} %filled{lanes}, ptr %slot, align 8",
    ]
    runs = "ptr %arrays, i64 %run, i64 %last_run"
    return {
        "drive": _DRIVE.format(parameters=STEP_PARAMETERS, runs=runs, lanes=lanes),
        "move": for_each_pair("", "true", _MOVE.format(vector=vector)),
        "gather": for_each_pair(find, "%wanted", offset, *gather),
        "scatter": for_each_pair(find, "%wanted", offset, each_lane(_SCATTER_LANE)),
    }


@cache
def driver(processor: Processor, lanes: int) -> Driver:
    """The compiled loop for vectors of this many lanes."""
    addresses = {name: shared_code(processor).add(ir) for name, ir in driver_ir(lanes).items()}
    signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 6, *[ctypes.c_int64] * 3)
    return Driver(signature(addresses.pop("drive")), addresses)
