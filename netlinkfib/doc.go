// Package netlinkfib keeps a live, indexed mirror of the forwarding state of a
// Linux network namespace: links, addresses, VRFs, bridges, VXLAN and Geneve
// devices, the FDB, neighbours, policy rules, the routes of all tables, nexthop
// objects and MPLS labels. It only reads, needs no privilege, and works on
// kernels that lack VRFs, MPLS or VNI filters.
//
// [Open] takes the first dump and [Mirror.Run] follows the kernel's events.
// Within [Mirror.Read] a [State] holds still, and unless events were lost its
// queries neither allocate nor make a system call. The pointers and slices that
// they return are immutable: they stay valid afterwards and must not be changed.
// Methods named Append fill the spare capacity of the caller's slice and never
// grow it. [NewState] makes a State from plain values.
//
// # Changes that the kernel does not announce
//
// The kernel silently removes IPv4 routes and nexthop objects, and marks next
// hops dead, when a link, address or nexthop object goes. The mirror applies the
// same rules as soon as it sees the cause, and checks itself with a later dump,
// at most one per [Options.ConfirmInterval].
//
// Some sysctls, and the settings of a link that is down, change without an event.
// The mirror reads 96 links a second in turn, so on a small PE they show within
// a second. The kernel may announce a change of carrier up to a second late.
//
// # Lost events
//
// Links, routes, neighbours, the FDB and flood lists each have a socket of their
// own. One that loses events, or gets one that leaves its effect open, is out of
// date until a new dump, built aside, has replaced its tables. The kernel may
// skip entries in a dump while others are being deleted, so such a dump counts
// only once another agrees with it. Meanwhile queries ask the kernel, up to 5,000
// times a second, and [State.Stale] says whether an answer is in doubt all the same.
//
// # Limits
//
// Each table holds at most [Options.MaxEntries]; beyond that [State.Incomplete]
// is true. Routes that match on TOS or source, and multicast routes, are not mirrored.
package netlinkfib
