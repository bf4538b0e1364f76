// Package netlinkfib keeps a live, indexed mirror of the forwarding state of a
// Linux network namespace: links, addresses, VRFs, bridges, VXLAN devices, the
// FDB, neighbours, the routes of all tables, nexthop objects and MPLS labels.
// It only reads, needs no privilege, and works on kernels that lack VRFs, MPLS
// or VNI filters.
//
// [Open] takes the first dump and [Mirror.Run] follows the kernel's events.
// Between [Mirror.Acquire] and [Mirror.Release] a [State] holds still, and its
// queries neither allocate nor make a system call. The pointers and slices that
// they return are immutable: they stay valid after Release and must not be
// changed. Methods named Append fill the spare capacity of the caller's slice
// and never grow it.
//
// # Changes that the kernel does not announce
//
// The kernel silently removes IPv4 routes and nexthop objects, and marks next
// hops dead, when a link, address or nexthop object goes. The mirror applies the
// same rules as soon as it sees the cause, and checks itself with a later dump,
// at most one per [Options.ConfirmInterval].
//
// When events are lost, or one leaves its effect open, [State.Stale] is true
// until a new dump, built aside, has replaced the tables. The kernel may skip
// entries in a dump while others are being deleted, so such a dump counts only
// once another agrees with it.
//
// # Limits
//
// Each table holds at most [Options.MaxEntries]; beyond that [State.Incomplete]
// is true. Policy rules, routes that match on TOS or source, and multicast
// routes are not mirrored. The kernel reports new settings of a link that is
// administratively down only when it comes up, and may announce a change of
// carrier up to a second late.
package netlinkfib
