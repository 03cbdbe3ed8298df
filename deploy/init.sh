#!/bin/bash
# A container's first process must reap orphans, such as the helpers of a git that timed out. Node.js does not, and bash
# does. The base image has bash, so the build needs no package source but npm's.
"$@" <&0 &
program=$!
for signal in TERM INT HUP QUIT USR1 USR2; do trap "kill -$signal $program 2>/dev/null" "$signal"; done
# A signal ends a wait early.
while kill -0 $program 2>/dev/null; do wait $program; done
wait $program
