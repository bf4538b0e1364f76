// Package tracer is the privileged helper of the flow command, and its client.
//
// A session follows one packet through this kernel. It adds three nftables
// tables that have the kernel report the packet at every hook, and that stop
// it before any tenant gets it. The packet is written to a tap whose traffic is
// redirected into the tenant's port. The tables and the tap belong to
// descriptors of this process, so the kernel removes them however it ends.
//
// A packet that leaves for another PE is sealed: it is changed so that every PE
// discards it. Only a tracer that is armed with its token undoes that.
package tracer
