// Package bgp tests the BGP side-session against GoBGP and FRR, and compares its
// speed with GoBGP's. It is a package of its own because GoBGP is slow to build.
package bgp
