package fleet

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

const (
	// maxMembers bounds what other members can add to a roster.
	maxMembers = 4096
	// witnesses is how many members are asked for their rosters, for at most witnessTimeout.
	witnesses      = 3
	witnessTimeout = 2 * time.Second
)

// A Member is a PE of the fabric.
type Member struct {
	// PE is the address that is the PE's alone.
	PE netip.Addr `json:"pe"`
	// Addresses are all by which BGP knows it, those that it shares with a twin too.
	Addresses []netip.Addr `json:"addresses"`
	Self      bool         `json:"self,omitempty"`
	// Agentless marks a PE that is not expected to answer.
	Agentless bool `json:"agentless,omitempty"`
}

// A Roster lists the members, this PE among them, by address.
type Roster struct {
	Members []Member `json:"members"`
	// Doubts say why members may be missing.
	Doubts []finding.Finding `json:"doubts,omitempty"`
}

// Self returns this PE.
func (r Roster) Self() Member {
	for _, member := range r.Members {
		if member.Self {
			return member
		}
	}
	return Member{Self: true}
}

// Member returns the member that has an address. Of twins, that is the first.
func (r Roster) Member(address netip.Addr) (Member, bool) {
	address = address.Unmap()
	i := slices.IndexFunc(r.Members, func(m Member) bool { return m.PE == address })
	if i < 0 {
		i = slices.IndexFunc(r.Members, func(m Member) bool { return slices.Contains(m.Addresses, address) })
	}
	if i < 0 {
		return Member{}, false
	}
	return r.Members[i], true
}

func (r *Roster) add(member Member) {
	i, known := slices.BinarySearchFunc(r.Members, member.PE, func(m Member, pe netip.Addr) int { return m.PE.Compare(pe) })
	if !known {
		r.Members = slices.Insert(r.Members, i, member)
	}
}

// MayHaveTwin reports whether this PE has an address beside its VTEP's.
func (r Roster) MayHaveTwin() bool {
	self := r.Self()
	return len(self.Addresses) > 1 && self.Addresses[0].Is4() == self.Addresses[1].Is4()
}

// Widen adds the PEs that a few other members know. BGP hides from a PE the routes that have its own
// next hop or router ID, and with them its twin, and a PE that has its identity by mistake.
func (f *Fleet) Widen(ctx context.Context, roster Roster, ask func(context.Context, Member) (Roster, error)) Roster {
	others := slices.DeleteFunc(slices.Clone(roster.Members), func(m Member) bool { return m.Self || m.Agentless })
	ctx, cancel := context.WithTimeout(ctx, witnessTimeout)
	defer cancel()
	told := make(chan Roster, witnesses)
	others = others[:min(len(others), witnesses)]
	for _, witness := range others {
		go func() {
			theirs, _ := ask(ctx, witness) // What keeps it from answering is told when all are asked.
			told <- theirs
		}()
	}
	roster.Members = slices.Clone(roster.Members)
	for range others {
		for _, member := range (<-told).Members {
			cancel() // One answer will do.
			if _, known := roster.Member(member.PE); !known && !member.Self && len(roster.Members) < maxMembers {
				roster.add(member)
			}
		}
	}
	return roster
}
