package netlinkfib

import (
	"context"
	"errors"
	"fmt"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

// dumpAttempts bounds the repetitions of a dump that the kernel calls interrupted.
const dumpAttempts = 4

// request asks for one table.
type request struct {
	name   string
	kind   uint16
	family uint8
	header int
	filter uint32 // IFLA_EXT_MASK
	// affects is what may be missing from the answer if entries were being deleted.
	affects Change
	// fallback is asked of a kernel that does not know the request.
	fallback *request
}

// Links come first: the rest refers to them, and dumping them waits for the
// kernel to finish any change that it has already announced.
var routingRequests = []request{
	{name: "links", kind: unix.RTM_GETLINK, header: unix.SizeofIfInfomsg, filter: filterSkipStats, affects: ChangeLinks},
	{
		name: "VLANs", kind: unix.RTM_GETVLAN, family: unix.AF_BRIDGE, header: sizeofVLANMsg, affects: ChangeLinks,
		fallback: &request{kind: unix.RTM_GETLINK, family: unix.AF_BRIDGE, header: unix.SizeofIfInfomsg, filter: filterVLANsCompressed},
	},
	{name: "VNI filters", kind: unix.RTM_GETTUNNEL, family: unix.AF_BRIDGE, header: sizeofTunnelMsg, affects: ChangeLinks},
	{name: "netconf", kind: unix.RTM_GETNETCONF, header: sizeofNetconfMsg, affects: ChangeLinks},
	{name: "addresses", kind: unix.RTM_GETADDR, header: unix.SizeofIfAddrmsg, affects: ChangeLinks},
	{name: "nexthop objects", kind: unix.RTM_GETNEXTHOP, header: sizeofNextHopMsg, affects: ChangeRoutes},
	{name: "routes", kind: unix.RTM_GETROUTE, header: unix.SizeofRtMsg, affects: ChangeRoutes},
}

var neighborRequests = []request{
	{name: "neighbours", kind: unix.RTM_GETNEIGH, header: unix.SizeofNdMsg, affects: ChangeNeighbors},
	{name: "the FDB", kind: unix.RTM_GETNEIGH, family: unix.AF_BRIDGE, header: unix.SizeofNdMsg, affects: ChangeFDB},
}

func (r *request) encode(sequence uint32) []byte {
	b := make([]byte, unix.SizeofNlMsghdr+r.header)
	b[unix.SizeofNlMsghdr] = r.family
	if r.filter != 0 {
		b = native.AppendUint16(native.AppendUint16(b, unix.SizeofRtAttr+4), unix.IFLA_EXT_MASK)
		b = native.AppendUint32(b, r.filter)
	}
	native.PutUint32(b, uint32(len(b)))
	native.PutUint16(b[4:], r.kind)
	native.PutUint16(b[6:], unix.NLM_F_REQUEST|unix.NLM_F_DUMP)
	native.PutUint32(b[8:], sequence)
	return b
}

// dump is a state read from the kernel.
type dump struct {
	state *State
	err   error
	// split is what came in several datagrams, between which the kernel may
	// have lost its place; interrupted is where it says so.
	split, interrupted Change
}

// dumpSocket reads whole tables, one dump at a time.
type dumpSocket struct {
	conn     *socket.Conn
	sequence uint32
}

func (s *dumpSocket) dump(ctx context.Context, requests []request, limit int) dump {
	d := dump{state: newState(limit)}
	buffer := make([]byte, maxDatagram)
	for _, r := range requests {
		var got answer
		var err error
		for range dumpAttempts {
			got, err = s.ask(ctx, &r, d.state, buffer)
			if errors.Is(err, unix.EOPNOTSUPP) && r.fallback != nil {
				got, err = s.ask(ctx, r.fallback, d.state, buffer)
			}
			if err != nil || !got.interrupted {
				break
			}
		}
		if err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
			return dump{err: fmt.Errorf("dump %s: %w", r.name, err)}
		}
		if got.datagrams > 1 {
			d.split |= r.affects
		}
		if got.interrupted {
			d.interrupted |= r.affects
		}
	}
	return d
}

// answer describes the reply to one request.
type answer struct {
	datagrams         int // that held entries
	interrupted, done bool
}

func (s *dumpSocket) ask(ctx context.Context, r *request, into *State, buffer []byte) (answer, error) {
	var got answer
	s.sequence++
	if err := s.conn.Sendto(ctx, r.encode(s.sequence), 0, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		return got, err
	}
	for !got.done {
		n, err := s.conn.ReadContext(ctx, buffer)
		if err == nil {
			err = got.take(buffer[:n], s.sequence, into)
		}
		if err != nil {
			return got, err
		}
	}
	return got, nil
}

func (a *answer) take(datagram []byte, sequence uint32, into *State) error {
	for first := true; len(datagram) > 0; first = false {
		msg, rest, err := nextMessage(datagram)
		if err != nil {
			into.unreadable = true
			break
		}
		if datagram = rest; msg.sequence != sequence {
			continue
		}
		a.interrupted = a.interrupted || msg.flags&unix.NLM_F_DUMP_INTR != 0
		if msg.kind == unix.NLMSG_DONE || msg.kind == unix.NLMSG_ERROR {
			a.done = true
			if code := msg.body.int(); code < 0 {
				return unix.Errno(-code)
			}
			break
		}
		if first {
			a.datagrams++
		}
		if into.apply(msg) != nil {
			into.unreadable = true
		}
	}
	return nil
}
