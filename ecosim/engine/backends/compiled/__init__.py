"""Compiling a CasADi function to machine code with llvmlite, with a run in each vector lane.

listing     reads CasADi's instructions
graph       moves each operation to the outermost loop that it depends on, and drops unused ones
schedule    cuts the operations into segments, and gives a slot to each value that outlives one
operations  writes a segment as LLVM IR, using `ir` and the vector functions of `elementary`
driver      is the one loop over runs, years and segments
machine     turns IR into code for this processor
kernel      puts them together
"""
