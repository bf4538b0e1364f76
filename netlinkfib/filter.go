package netlinkfib

import (
	"github.com/vishvananda/netlink"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// The socket filters. The kernel sends each of these events as a datagram of its own.
var (
	accept = bpf.RetConstant{Val: maxDatagram}
	refuse = bpf.RetConstant{}

	withoutBridgeFamily = []bpf.Instruction{
		bpf.LoadAbsolute{Off: unix.SizeofNlMsghdr, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.AF_BRIDGE, SkipTrue: 1},
		accept,
		refuse,
	}

	onlyZeroMAC = []bpf.Instruction{
		bpf.LoadConstant{Dst: bpf.RegA, Val: unix.SizeofNlMsghdr + unix.SizeofNdMsg},
		bpf.LoadConstant{Dst: bpf.RegX, Val: netlink.NDA_LLADDR},
		bpf.LoadExtension{Num: bpf.ExtNetlinkAttr},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: 0, SkipTrue: 6},
		bpf.TAX{},
		bpf.LoadIndirect{Off: unix.SizeofRtAttr, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: 0, SkipTrue: 3},
		bpf.LoadIndirect{Off: unix.SizeofRtAttr + 4, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: 0, SkipTrue: 1},
		accept,
		refuse,
	}
)

// fdbFilter accepts the deletions of links and FDB nexthops, which take entries
// with them, and leaves FDB messages to the given program.
func fdbFilter(entries ...bpf.Instruction) []bpf.Instruction {
	// BPF loads in network order what netlink writes in the host's.
	kind := func(kind uint16) uint32 { return uint32(value(native.AppendUint16(nil, kind)).bigEndian16()) }
	return append([]bpf.Instruction{
		bpf.LoadAbsolute{Off: 4, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: kind(unix.RTM_NEWNEIGH), SkipTrue: 9},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: kind(unix.RTM_DELNEIGH), SkipTrue: 8},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: kind(unix.RTM_DELLINK), SkipTrue: 5},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: kind(unix.RTM_DELNEXTHOP), SkipTrue: 5},
		bpf.LoadConstant{Dst: bpf.RegA, Val: unix.SizeofNlMsghdr + unix.SizeofNhmsg},
		bpf.LoadConstant{Dst: bpf.RegX, Val: nhaFDB},
		bpf.LoadExtension{Num: bpf.ExtNetlinkAttr},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: 0, SkipTrue: 1},
		accept,
		refuse,
		bpf.LoadAbsolute{Off: unix.SizeofNlMsghdr, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.AF_BRIDGE, SkipTrue: 1},
		refuse,
	}, entries...)
}
