package validate

import (
	"encoding/binary"
	"math/bits"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Linux picks among a label's next hops by an unkeyed Jenkins hash of the top
// four labels and, if the stack ends within them and IP follows, of the IP
// addresses and protocol. Ports play no part, and under a GAL nor do addresses.
// The hash is repeated here so that a mapping promises only what the kernel does.
const (
	hashedLabels     = 4
	protocolHopByHop = 0
	protocolUDP      = 17
)

// flowHash hashes a request that arrived as at says, from the label at position down, had it this destination.
func flowHash(at *Arrival, position int, destination netip.Addr) (hash uint32) {
	labels, entropyNext := at.Labels[position:], false
	for _, entry := range labels[:min(len(labels), hashedLabels)] {
		if entry.Label >= evpn.MinUnreservedLabel {
			if hash = hashWords(hash, uint32(entry.Label)); entropyNext {
				return hash
			}
		}
		entropyNext = entropyNext || entry.Label == evpn.EntropyLabelIndicator
	}
	switch {
	case len(labels) > hashedLabels || labels[len(labels)-1].Label == evpn.GAL:
		return hash
	case at.Source.Is4():
		from, to := at.Source.As4(), destination.As4()
		return hashWords(hash, binary.BigEndian.Uint32(from[:]), binary.BigEndian.Uint32(to[:]), protocolUDP)
	}
	if hash = hashIPv6(hashIPv6(hash, at.Source), destination); at.RouterAlert {
		return hashWords(hash, protocolHopByHop)
	}
	return hashWords(hash, protocolUDP)
}

func hashIPv6(seed uint32, addr netip.Addr) uint32 {
	b := addr.As16()
	word := func(i int) uint32 { return binary.NativeEndian.Uint32(b[4*i:]) }
	return hashWords(seed, word(0), word(1), word(2), word(3))
}

// hashWords is Bob Jenkins's lookup3.
func hashWords(seed uint32, words ...uint32) uint32 {
	start := seed + 0xdeadbeef + 4*uint32(len(words))
	state := [3]uint32{start, start, start}
	for i, w := range words {
		if i > 0 && i%3 == 0 {
			mix(&state)
		}
		state[i%3] += w
	}
	for round, rotation := range [...]int{14, 11, 25, 16, 4, 14, 24} {
		into, from := &state[(round+2)%3], state[(round+1)%3]
		*into = (*into ^ from) - bits.RotateLeft32(from, rotation)
	}
	return state[2]
}

func mix(state *[3]uint32) {
	for round, rotation := range [...]int{4, 6, 8, 16, 19, 4} {
		into, from := &state[round%3], &state[(round+2)%3]
		*into = (*into - *from) ^ bits.RotateLeft32(*from, rotation)
		*from += state[(round+1)%3]
	}
}

// pickNextHop returns the live next hop that a hash selects, or nil if none is alive.
func pickNextHop(hops []netlinkfib.NextHop, hash uint32) *netlinkfib.NextHop {
	var alive uint32
	for i := range hops {
		if hops[i].Alive() {
			alive++
		}
	}
	skip := hash % max(alive, 1)
	for i := range hops {
		if hops[i].Alive() {
			if skip == 0 {
				return &hops[i]
			}
			skip--
		}
	}
	return nil
}
