package unreach

import (
	"math"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// NLRI is an unreachability route as it was sent. Without reporters it is a withdrawal.
type NLRI struct {
	Key
	PathID    uint32
	Reporters []Reporter
	// Faults are the errors that a session would survive.
	Faults []string
}

// Read returns the unreachability routes of a run, in whichever framing it has.
func Read(run message.NLRI, withdrawal bool, routeType uint8) ([]NLRI, error) {
	d := decoder{withdrawal: withdrawal, addPath: run.AddPath, maxReporters: math.MaxUint8}
	routes, err := d.run(run, Draft06, routeType)
	if err != nil {
		older, olderErr := d.run(run, Draft05, routeType)
		if olderErr != nil {
			return nil, err
		}
		routes = older
	}
	read := make([]NLRI, len(routes))
	for i, n := range routes {
		read[i] = NLRI{Key: n.key, PathID: n.pathID, Reporters: n.reporters, Faults: n.faults}
	}
	return read, nil
}

func (d decoder) run(run message.NLRI, framing Framing, routeType uint8) ([]nlri, error) {
	switch run.Family {
	case message.EVPN:
		return d.evpn(run.Data, routeType)
	case message.IPv4Unreachability:
		return d.safi(run.Data, framing, ipv4Len)
	case message.IPv6Unreachability:
		return d.safi(run.Data, framing, ipv6Len)
	}
	return nil, nil
}
