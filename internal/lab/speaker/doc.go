// Package speaker stands in for the routing daemons of a lab fabric, where FRR
// is not installed, too heavy, or lacks a feature. It serves EVPN routes to
// each PE's agent over real BGP, and writes the kernel entries that they call
// for. It learns nothing by itself, so the two stay as a test leaves them.
package speaker
