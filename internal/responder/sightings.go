package responder

import (
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
)

const (
	// maxSightings bounds each table; the oldest go first.
	maxSightings = 4096
	// decapsulationTime is far more than the kernel takes from a port to a VXLAN device.
	decapsulationTime = 5 * time.Second
)

// requestID tells requests apart. It leaves out the source port, so that a
// sender can ask over plain UDP what became of a request.
type requestID struct {
	source           netip.Addr
	handle, sequence uint32
}

// sighting is one copy of a request in VXLAN. That of the inner frame has only link and time.
type sighting struct {
	vni     evpn.VNI
	framing echo.Framing
	// from and to are the outer addresses.
	from netip.Addr
	to   netip.AddrPort
	link int
	time time.Duration
	slot int
	// copies counts the requests with this ID whose other copy has not come yet.
	copies int
}

// sightings remembers the requests that were seen on one side of a VXLAN device
// and not yet on the other. An underlay copy that stays here was dropped in between.
type sightings struct {
	byID  map[requestID]sighting
	order []requestID
	next  int
}

func (s *sightings) add(id requestID, seen sighting) {
	if s.byID == nil {
		s.byID, s.order = map[requestID]sighting{}, make([]requestID, maxSightings)
	}
	if oldest := s.order[s.next]; s.byID[oldest].slot == s.next {
		delete(s.byID, oldest)
	}
	seen.slot, seen.copies = s.next, 1
	if earlier, ok := s.byID[id]; ok && earlier.vni == seen.vni {
		seen.copies += earlier.copies
	}
	s.byID[id], s.order[s.next] = seen, id
	s.next = (s.next + 1) % maxSightings
}

// take removes one copy.
func (s *sightings) take(id requestID) (sighting, bool) {
	seen, ok := s.byID[id]
	if seen.copies--; seen.copies > 0 {
		s.byID[id] = seen
	} else if ok {
		delete(s.byID, id)
	}
	return seen, ok
}
