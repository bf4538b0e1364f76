// Package explain says why a target may be unreachable, from what is known
// without a probe: unreachability reports, UPAs, recent withdrawals, the local
// FIB and the state of BGP. It ranks the causes, the most likely first.
package explain
