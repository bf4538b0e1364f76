// Package probe turns what an operator remembers of a target into echo
// requests and the paths they take, sends them as a ping, sweep or trace, and
// judges the replies together with this PE's own forwarding state.
package probe
