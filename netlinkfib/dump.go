package netlinkfib

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const (
	// dumpAttempts bounds the repetitions of a dump that the kernel calls interrupted.
	dumpAttempts = 4
	// oneDatagram is what the kernel surely fits into a datagram of a dump.
	oneDatagram = 3 << 10
)

// kernelTable is a table that streams start from.
type kernelTable struct {
	name    string
	streams streamSet
	// affects is what may be missing from the answer if entries were being deleted.
	affects Change
	request request
	// fallback is asked of a kernel that does not know the request.
	fallback request
}

var (
	withoutStatistics = uint32Attribute(unix.IFLA_EXT_MASK, filterSkipStats)
	allNextHops       = dumpRequest(unix.RTM_GETNEXTHOP, familyHeader{size: unix.SizeofNhmsg})
	allRules          = dumpRequest(unix.RTM_GETRULE, &nl.RtMsg{})
)

// Links come first: the rest refers to them, and dumping them waits for the
// kernel to finish any change that it has already announced.
var kernelTables = []kernelTable{
	{
		name: "links", streams: linkStream | routeStream, affects: ChangeLinks,
		request: dumpRequest(unix.RTM_GETLINK, nl.NewIfInfomsg(unix.AF_UNSPEC), withoutStatistics),
	}, {
		name: "VLANs", streams: linkStream, affects: ChangeLinks,
		request: dumpRequest(unix.RTM_GETVLAN, familyHeader{unix.AF_BRIDGE, sizeofVLANMsg}),
		fallback: dumpRequest(unix.RTM_GETLINK, nl.NewIfInfomsg(unix.AF_BRIDGE),
			uint32Attribute(unix.IFLA_EXT_MASK, nl.RTEXT_FILTER_BRVLAN_COMPRESSED)),
	}, {
		name: "VNI filters", streams: linkStream, affects: ChangeLinks,
		request: dumpRequest(unix.RTM_GETTUNNEL, familyHeader{unix.AF_BRIDGE, sizeofTunnelMsg}),
	}, {
		name: "netconf", streams: linkStream | routeStream, affects: ChangeLinks,
		request: dumpRequest(unix.RTM_GETNETCONF, familyHeader{size: sizeofNetconfMsg}),
	}, {
		name: "addresses", streams: linkStream | routeStream, affects: ChangeLinks,
		request: dumpRequest(unix.RTM_GETADDR, nl.NewIfAddrmsg(unix.AF_UNSPEC)),
	}, {
		name: "nexthop objects", streams: routeStream, affects: ChangeRoutes,
		request: allNextHops,
	}, {
		name: "routes", streams: routeStream, affects: ChangeRoutes,
		request: dumpRequest(unix.RTM_GETROUTE, &nl.RtMsg{}),
	}, {
		name: "neighbours", streams: neighborStream, affects: ChangeNeighbors,
		request: dumpRequest(unix.RTM_GETNEIGH, &netlink.Ndmsg{}),
	}, {
		name: "the FDB", streams: fdbStream | floodStream, affects: ChangeFDB,
		request: dumpRequest(unix.RTM_GETNEIGH, &netlink.Ndmsg{Family: unix.AF_BRIDGE}),
	},
}

// dump is the tables of a stream, read from the kernel.
type dump struct {
	stream  *stream
	replica *replica
	err     error
	// split is what may have come in several datagrams, between which the kernel
	// may have lost its place; interrupted is where it says so.
	split, interrupted Change
}

// fill reads each table that the dumps need, once for all of them.
func (s requestSocket) fill(dumps ...*dump) error {
	for _, table := range kernelTables {
		var wanting []*dump
		for _, d := range dumps {
			if table.streams&d.stream.id != 0 {
				wanting = append(wanting, d)
			}
		}
		if len(wanting) == 0 {
			continue
		}
		if err := s.readTable(table, wanting); err != nil {
			return fmt.Errorf("dump %s: %w", table.name, err)
		}
	}
	return nil
}

func (s requestSocket) readTable(table kernelTable, dumps []*dump) error {
	var size int
	take := func(msg message) {
		size += unix.SizeofNlMsghdr + len(msg.body)
		for _, d := range dumps {
			if d.stream.takes(msg) {
				d.replica.take(msg)
			}
		}
	}
	var err error = nl.ErrDumpInterrupted
	for attempt := 0; attempt < dumpAttempts && errors.Is(err, nl.ErrDumpInterrupted); attempt++ {
		err = s.ask(table.request, take)
		if errors.Is(err, unix.EOPNOTSUPP) && table.fallback != (request{}) {
			err = s.ask(table.fallback, take)
		}
	}
	interrupted := errors.Is(err, nl.ErrDumpInterrupted)
	for _, d := range dumps {
		if size > oneDatagram {
			d.split |= table.affects
		}
		if interrupted {
			d.interrupted |= table.affects
		}
	}
	if interrupted || errors.Is(err, unix.EOPNOTSUPP) {
		return nil
	}
	return err
}
