package fleet

import (
	"net/netip"
	"slices"
	"sync"
	"time"
)

// known remembers the members. A PE that dies takes its routes with it, and must be missed rather than forgotten.
type known struct {
	mu      sync.Mutex
	members map[netip.Addr]knownMember
}

type knownMember struct {
	Member
	// gone is when it was first missed, or zero.
	gone time.Time
}

// recall takes the PEs that have routes now, and returns them with those that had some lately.
func (k *known) recall(advertising []Member, now time.Time, remember time.Duration) []Member {
	k.mu.Lock()
	defer k.mu.Unlock()
	former := k.members
	k.members = make(map[netip.Addr]knownMember, len(advertising))
	inUse := map[netip.Addr]bool{}
	for _, member := range advertising {
		k.members[member.PE] = knownMember{Member: member}
		for _, address := range member.Addresses {
			inUse[address] = true
		}
	}
	for pe, member := range former {
		if member.gone.IsZero() {
			member.gone = now
		}
		if !inUse[pe] && now.Sub(member.gone) < remember && len(k.members) < maxMembers {
			k.members[pe] = member
		}
	}
	return k.list()
}

// list leaves out the address of twins that have gone, by which BGP knows the one that is left.
func (k *known) list() []Member {
	var members []Member
	sharers := map[netip.Addr]int{}
	for _, member := range k.members {
		members = append(members, member.Member)
		if vtep := member.Addresses[len(member.Addresses)-1]; !member.gone.IsZero() {
			sharers[vtep]++
		}
	}
	return slices.DeleteFunc(members, func(m Member) bool { return sharers[m.PE] > 1 && k.members[m.PE].gone.IsZero() })
}
